// Keeping the screen on while the page is shown.
//
// The wake lock needs HTTPS or localhost. Elsewhere the page plays a tiny live video. Chromium keeps
// the screen on for one that is in view (VideoWakeLock::ShouldBeActive). WebKit does so only if it
// also has a sound track and is not muted (HTMLMediaElement::shouldDisableSleep), which takes a tap.

import { isApple, silentTrack } from "./audio.js";

const FRAME_MS = 1000;
const START_MS = 3000;

let state = "starting";
let video = null;
let wasTapped = false;

// "held" by a wake lock; "unsure" with the video, whose effect a page cannot see; "untapped"; or "locks".
export const screenState = () => state;

function liveVideo() {
  const canvas = Object.assign(document.createElement("canvas"), { width: 2, height: 2 });
  const node = Object.assign(document.createElement("video"), { id: "screen-on", muted: !isApple, playsInline: true });
  const stream = canvas.captureStream();
  if (isApple) stream.addTrack(silentTrack());
  node.srcObject = stream;
  node.setAttribute("aria-hidden", true);
  node.addEventListener("pause", () => document.hidden || (state = "untapped"));
  const paint = () => canvas.getContext("2d").fillRect(0, 0, 2, 2);
  paint();
  setInterval(paint, FRAME_MS);
  document.body.append(node);
  return node;
}

async function hold() {
  if (document.hidden || state === "held") return;
  if (!navigator.wakeLock) return playVideo();
  try {
    const lock = await navigator.wakeLock.request("screen");
    lock.addEventListener("release", () => {
      state = "starting";
      hold();
    });
    state = "held";
  } catch {
    await playVideo();
  }
}

async function playVideo() {
  if (isApple && !wasTapped) return void (state = "untapped");
  const waiting = setTimeout(() => (state = "untapped"), START_MS); // It may neither play nor refuse.
  try {
    await (video ??= liveVideo()).play();
    state = "unsure";
  } catch (error) {
    state = error.name === "NotAllowedError" ? "untapped" : "locks";
  }
  clearTimeout(waiting);
}

// A phone that is saving power allows either one only after a tap.
document.addEventListener("click", ({ target }) => {
  if (target.closest?.("a")) return; // The page is being left.
  wasTapped = true;
  hold();
});
document.addEventListener("visibilitychange", hold);
// A video that is waiting for its first frame would hold up the page's loading.
if (document.readyState === "complete") hold();
else addEventListener("load", hold);
