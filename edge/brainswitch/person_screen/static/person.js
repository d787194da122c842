// The person's screen. The device keeps the time. This page shows what it is told, and reports what
// it really drew, since an offer counts only if it was before the person.

import { forgetCues, playCues } from "./cues.js";
import { Flicker } from "./lights.js";
import { ask, follow } from "./link.js";
import { isInView, showNoContact, showState } from "./person-view.js";
import "./screen.js";
import { preference } from "./view.js";

const PRESENT_MS = 1000;
// The device ends the lights. If its signal or its word fails to come, they end this much later.
const OVERRUN_S = 0.5;

// It outlasts a reload, for a tap at a moment when the device could not be told.
const owesStop = preference("owes-stop", false);

let latest = null;
let noContact = { text: "No contact with the device", language: "en" };
// The offer or invitation that has been up since before its start: its name, and its lights.
let shown = null;
let hasShownLights = false;
let reported_ms = -Infinity;

function show(state) {
  latest = state;
  const { screen, talk } = state;
  noContact = screen.phrases.no_contact;
  if (screen.is_stopped) owesStop.set(false);
  if (owesStop.get()) ask({ lights: false });
  const hasLights = screen.lights.length > 0;
  const mayFlicker = screen.may_flicker && !owesStop.get();
  const showing = hasLights && !mayFlicker ? null : screen.showing;
  if (shown && shown.name !== showing?.name) forgetShown();
  showState(state, showing, mayFlicker);
  playCues(talk.sounds, talk.device_is_silent);
  hasShownLights ||= hasLights && Boolean(showing);
  if (!isInView()) return abandon();
  if (showing?.phase === "coming") shown ??= { name: showing.name };
  if (shown && showing.phase === "now") present(shown, showing, hasLights);
  else if (performance.now() - reported_ms > PRESENT_MS) report({});
}

function present(own, { name, length_s }, hasLights) {
  // A page that gets no frames reports nothing.
  if (!hasLights) return requestAnimationFrame(() => report({ showing: name }));
  own.flicker ??= new Flicker(document.querySelector(".lights"), { length_s, longest_s: length_s + OVERRUN_S, onDropped: abandon });
  report({ showing: name, drawn_s: own.flicker.drawn_s });
}

function report(screen) {
  reported_ms = performance.now();
  ask({ screen });
}

function forgetShown() {
  shown?.flicker?.stop();
  shown = null;
}

// Lights that were cut short are never taken up again: the device makes the offer anew.
function abandon() {
  if (shown?.flicker) report({ showing: shown.name, failed: true });
  forgetShown();
}

// The lights go out at once, whether or not the device answers. Until the first have been shown, a
// tap only lets the page make sounds, stay on and fill the screen.
function onTouch() {
  if (!hasShownLights || latest.screen.is_stopped) return;
  owesStop.set(true);
  forgetShown();
  ask({ lights: false });
  showState(latest, null, false);
}

document.addEventListener("pointerdown", onTouch);
document.addEventListener("keydown", onTouch);
document.addEventListener("click", () => document.documentElement.requestFullscreen?.().catch(() => {}));
document.addEventListener("visibilitychange", () => document.hidden && abandon());
// Something has come over the page, such as another window or a list of notifications.
addEventListener("blur", () => shown?.flicker && abandon());
follow(show, () => {
  abandon();
  forgetCues();
  showNoContact(noContact);
});
