// Word for a carer who is not looking: the person's call, or that they cannot call.

import { canSound, playNotes } from "./audio.js";
import { ask } from "./link.js";
import { ago, draw, element, holdTaps, holdTapsOnResize, preference } from "./view.js";

const CALL_HZ = [988, 784, 988, 784];
const WARNING_HZ = [660, 660, 660, 440];
const LOUD = { gain: 0.9 };
const OUT_OF_REACH = "The person may have no way to reach you.";
const LONG_TEXT = 60;
const REPEAT_MS = 3000;
const LOST_MS = 15_000;
const SILENCE_MS = 10 * 60_000;
const MENDED_MS = 60_000;
const FITTING_MS = 15 * 60_000;

export const warnAfter_s = preference("warn-after-s", 60);
export const tryTheSound = () => playNotes(CALL_HZ, LOUD);

const alerts = element("div", { id: "alerts", role: "alert" });
const since = element("span");
document.querySelector("main").prepend(alerts);
holdTapsOnResize(alerts);
// A call stays over the top of the page, so whatever is scrolled into view must stop below it.
new ResizeObserver(() => (document.documentElement.style.scrollPaddingTop = `${call ? alerts.offsetHeight : 0}px`)).observe(alerts);

// How far down the screen the page is hidden by a call.
export const coveredTo_px = () => (call ? alerts.getBoundingClientRect().bottom : 0);

let [call, lostAt_ms, soundedAt_ms, silentUntil_ms, troubledAt_ms] = [null, null, 0, 0, 0];
let touchedAt_ms = Date.now();
for (const kind of ["pointerdown", "keydown"]) addEventListener(kind, () => (touchedAt_ms = Date.now()));

export function alertOn(state) {
  const wasCalling = Boolean(call);
  call = state.call_age_s === null ? null : { messages: state.urgent_messages, restored: state.call_was_restored };
  lostAt_ms = null;
  if (call) draw(since, `Called ${ago(state.call_age_s, { seconds: false })}. `);
  // A dialog would cover the call.
  if (call && !wasCalling) for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
  // Whoever is fitting the cap on the check's page is with the person, and knows. But the page may have been left open.
  const isFitting = /^\/(check|practice)/.test(location.pathname) && !document.hidden && Date.now() - touchedAt_ms < FITTING_MS;
  const awaitsFirstModel = !state.has_model && !state.model_is_lost;
  const isAttended = awaitsFirstModel || isFitting;
  const isUnable = !isAttended && state.unable_s >= warnAfter_s.get();
  const unable = isUnable && [state.opens_board ? "The person cannot call" : "The switch cannot press", state.cannot_call_remedy];
  show(unable || (state.battery?.low && ["The battery is low", OUT_OF_REACH]));
}

// A call goes on sounding, since nobody has answered it.
export function alertOnLoss() {
  if (lostAt_ms === null) [lostAt_ms, silentUntil_ms] = [Date.now(), 0];
  show(Date.now() - lostAt_ms >= LOST_MS && ["No contact with the device", OUT_OF_REACH]);
}

function show(trouble) {
  // The signal comes and goes while a cap is refitted, which must not end the silence.
  if (trouble) troubledAt_ms = Date.now();
  else if (Date.now() - troubledAt_ms >= MENDED_MS) silentUntil_ms = 0;
  const isSet = warnAfter_s.get() > 0;
  const warning = isSet && Date.now() >= silentUntil_ms && trouble;
  draw(alerts, [call, warning, canSound()], () =>
    [
      call && callBanner(call, warning),
      !call && warning && banner(warning[0], [warning[1]], "Silence for 10 min", silence),
      !canSound() && element("button", {}, "Tap to allow sound"),
    ].filter(Boolean),
  );
  if ((call || warning) && Date.now() - soundedAt_ms >= REPEAT_MS) {
    soundedAt_ms = Date.now();
    playNotes(call ? CALL_HZ : WARNING_HZ, LOUD);
    if (canSound()) navigator.vibrate?.(400);
  }
}

// A warning is only one line of it, since two banners would cover a phone's whole screen.
function callBanner({ messages, restored }, warning) {
  const quotes = messages.map((text) => element("q", { dir: "auto" }, text));
  const size = messages.join("").length > LONG_TEXT ? "long" : "";
  const said = quotes.length ? [element("div", { class: `messages ${size}`, tabindex: 0 }, ...quotes)] : [];
  const doubt = restored ? "The device has restarted since, and may have lost an urgent message. Go now, and ask what they need. " : "";
  const text = [...said, since, doubt, "This is not an emergency alarm.", ...(warning ? [element("b", {}, `${warning[0]}.`)] : [])];
  const title = messages.length ? "Urgent call" : restored ? "Calling for you: may be urgent" : "Calling for you";
  const node = banner(title, text, "I am coming", answer);
  node.classList.add("call");
  return node;
}

function banner(title, text, label, onClick) {
  const button = element("button", {}, label);
  button.addEventListener("click", onClick);
  const words = element("div", {}, element("strong", {}, title), ...text);
  return element("div", { class: "alert", "data-tone": "stop" }, words, button);
}

// If the device is lost, only this page falls quiet, and the call is back when the device is.
async function answer() {
  holdTaps();
  await ask({ acknowledge: true });
  if (lostAt_ms !== null) call = null;
}

function silence() {
  silentUntil_ms = Date.now() + SILENCE_MS;
}
