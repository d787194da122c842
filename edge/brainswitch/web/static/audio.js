// The page's own tones and speech. A browser allows them only after a tap or a key.

const NOTE_S = 0.16;
const RESUME_MS = 2000;
export const isApple = navigator.vendor.startsWith("Apple");

// Otherwise an iPhone's silent mode mutes Web Audio. Safari has had this since 16.4.
if (navigator.audioSession) navigator.audioSession.type = "playback";
// Lockdown Mode removes Web Audio, and the page must still work.
const context = window.AudioContext && new AudioContext({ latencyHint: "interactive" });
window.speechSynthesis?.getVoices(); // They load in the background, once asked for.

let [tappedAt_ms, speechIsUnlocked, lacksVoice] = [Infinity, false, false];

function unlock() {
  if (!canSound()) tappedAt_ms = Math.min(tappedAt_ms, Date.now());
  resume();
  // iOS drops every utterance, with no error, until one is made during a gesture.
  if (isApple && !speechIsUnlocked) window.speechSynthesis?.speak(new SpeechSynthesisUtterance(""));
  speechIsUnlocked = true;
}

const resume = () => context?.resume().catch(() => {});

document.addEventListener("click", unlock, { capture: true });
// A browser does not count these keys as a gesture.
document.addEventListener("keydown", ({ key }) => ["Escape", "Shift", "Control", "Alt", "Meta", "Tab"].includes(key) || unlock());
// A phone call or a locked screen interrupts the sound, which does not always come back by itself.
document.addEventListener("visibilitychange", () => document.hidden || resume());
context?.addEventListener("statechange", () => canSound() && (tappedAt_ms = Infinity));

export const canSound = () => context?.state === "running";

export function silentTrack() {
  const silence = new ConstantSourceNode(context, { offset: 0 });
  const { stream } = silence.connect(context.createMediaStreamDestination());
  silence.start();
  return stream.getAudioTracks()[0];
}

// Codes for what keeps this page from being heard, other than the want of a first tap.
export function soundLimits() {
  const limits = {
    "no-audio": !context || (!canSound() && Date.now() - tappedAt_ms > RESUME_MS),
    "silent-mode": isApple && navigator.maxTouchPoints > 0 && !navigator.audioSession,
    "no-voice": lacksVoice,
  };
  return Object.keys(limits).filter((code) => limits[code]);
}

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
  lacksVoice = !voice;
  if (!voice) return;
  // Some voices would take what is in angle brackets for markup.
  const utterance = new SpeechSynthesisUtterance(text.replace(/[<>]/g, " "));
  speechSynthesis.speak(Object.assign(utterance, { voice, lang: voice.lang }));
}
