// What this browser cannot do, said plainly. Importing it also keeps the screen on.

import { soundLimits } from "./audio.js";
import { screenState } from "./screen.js";
import { draw, element } from "./view.js";

const CHECK_MS = 1000;
const WORDS = {
  "no-audio": "This page cannot make a sound, so you will not hear a call here. Check the volume, end any phone call, or use another browser.",
  "silent-mode": "On this iPhone or iPad, silent mode mutes this page. Turn it off to hear a call.",
  "no-voice": "This browser has no voice of its own for the language, so this page shows words without speaking them.",
  "screen-locks": "This browser will not keep the screen on. Set the phone never to lock: a locked page sounds no call, and pauses a check.",
  "screen-untapped": "Tap the page to keep the screen on.",
  "screen-unsure": "This page tries to keep the screen on. If it still locks, set the phone never to lock: a locked page sounds no call.",
};
const SERIOUS = ["no-audio", "silent-mode", "screen-locks"];
const DOWNLOAD = "The browser may warn that the file is not secure, since the device does not use HTTPS. Choose Keep.";

// Warnings come before the page's content, and mere notes after it.
const warnings = element("div", { class: "notices", role: "status" });
const notes = element("div", { class: "notices" });
document.querySelector("main").prepend(warnings);
document.querySelector("main").append(notes);

function check() {
  const limits = [...soundLimits(), `screen-${screenState()}`].filter((code) => code in WORDS);
  const lines = (attributes) => (codes) => codes.map((code) => element("p", attributes, WORDS[code]));
  draw(warnings, limits.filter((code) => SERIOUS.includes(code)), lines({ "data-tone": "check" }));
  draw(notes, limits.filter((code) => !SERIOUS.includes(code)), lines({ class: "quiet" }));
}

check();
setInterval(check, CHECK_MS);

// Chromium holds back most files that come over plain HTTP, until the user allows each.
document.addEventListener("click", ({ target }) => {
  const saver = target.closest?.("[data-download]");
  if (!saver || isSecureContext || saver.parentNode.querySelector(".download-note")) return;
  saver.parentNode.append(element("p", { class: "quiet download-note", role: "status" }, DOWNLOAD));
});
