// The page's own tones and speech. A browser allows them only after a tap or a key.

const NOTE_S = 0.16;

const context = new AudioContext({ latencyHint: "interactive" });
for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, () => context.resume());
window.speechSynthesis?.getVoices(); // They load in the background, once asked for.

export const canSound = () => context.state === "running";

// Gives the seconds that it lasts. Notes are never saved up for when sound is allowed.
export function playNotes(notes_hz, { gain = 0.25, pan = 0 } = {}) {
  if (!canSound()) return 0;
  const side = new StereoPannerNode(context, { pan });
  side.connect(context.destination);
  notes_hz.forEach((frequency, index) => {
    const start_s = context.currentTime + index * NOTE_S;
    const note = new OscillatorNode(context, { frequency });
    const volume = new GainNode(context, { gain: 0 });
    volume.gain.setValueAtTime(0, start_s);
    volume.gain.linearRampToValueAtTime(gain, start_s + 0.01);
    volume.gain.linearRampToValueAtTime(0, start_s + NOTE_S);
    note.connect(volume).connect(side);
    note.start(start_s);
    note.stop(start_s + NOTE_S);
  });
  return notes_hz.length * NOTE_S;
}

// Only by a voice of this computer's, as others would send the words to their maker.
export function speak(text, language = "en") {
  const [family] = language.toLowerCase().split("-");
  const fits = (voice) => voice.localService && voice.lang.toLowerCase().split(/[-_]/)[0] === family;
  const voice = window.speechSynthesis?.getVoices().find(fits);
  if (!voice) return;
  // Some voices would take what is in angle brackets for markup.
  const utterance = new SpeechSynthesisUtterance(text.replace(/[<>]/g, " "));
  speechSynthesis.speak(Object.assign(utterance, { voice, lang: voice.lang }));
}
