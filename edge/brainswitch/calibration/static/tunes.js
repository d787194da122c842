// Cues for the ear. Every instruction sounds as long and as loud, which keeps trials comparable.

import { playNotes, speak } from "./audio.js";

const RISING = [523, 784];
const TUNES = {
  go: { notes_hz: [880] },
  rest: { notes_hz: [523, 349] },
  left: { notes_hz: [659, 659], pan: -1 },
  right: { notes_hz: [988, 988], pan: 1 },
  words: { notes_hz: [784, 1047] },
  between: { notes_hz: [440] },
  settle: { notes_hz: [440] },
  idle: { notes_hz: [523, 440, 349] },
  paused: { notes_hz: [330, 330, 330] },
  done: { notes_hz: [523, 659, 784] },
};

let spoken = {};

// Takes the device's words for each cue, in the home's language. `record` has none.
export function setSpoken(words = {}) {
  spoken = words;
}

// `words` are said if the device has none for this cue. A `letter` is the one to find words for.
export function sound(name, words = "", letter = "") {
  const { notes_hz, pan } = TUNES[name] ?? { notes_hz: RISING };
  playNotes(notes_hz, { pan });
  window.speechSynthesis?.cancel(); // An instruction must not run on into its trial.
  if (words && spoken[name]) speak(`${spoken[name].text} ${name === "words" ? letter : ""}`.trim(), spoken[name].language);
  else if (words) speak(words);
}
