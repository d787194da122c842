// The device's tones and words, played again by a page.

import { playNotes, speak } from "./audio.js";

let latest = 0;

// Plays those of `sounds` that are new. With `isWanted` false they are passed over for good.
export function playCues(sounds, isWanted) {
  for (const { number, parts } of sounds.filter((each) => each.number > latest)) {
    latest = number;
    for (const { notes_hz, text, language } of isWanted ? parts : []) {
      if (notes_hz) playNotes(notes_hz);
      else speak(text, language);
    }
  }
}

// The device may have started again, and its numbers with it.
export const forgetCues = () => (latest = 0);
