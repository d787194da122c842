// Word for a carer who is not looking: the person's call and, if it is set, a switch that has failed.

import { canSound, playNotes } from "./audio.js";
import { ask } from "./link.js";
import { ago, draw, element, preference } from "./view.js";

const CALL_HZ = [988, 784, 988, 784];
const WARNING_HZ = [660, 660, 660, 440];
const LOUD = { gain: 0.9 };
const REPEAT_MS = 3000;
const LOST_MS = 15_000;
const SILENCE_MS = 10 * 60_000;

export const warnAfter_s = preference("warn-after-s", 0);
export const tryTheSound = () => playNotes(CALL_HZ, LOUD);

const alerts = element("div", { id: "alerts", role: "alert" });
const since = element("span");
document.querySelector("main").prepend(alerts);

let [calling, lostAt_ms, soundedAt_ms, silentUntil_ms] = [false, null, 0, 0];

export function alertOn(state) {
  [calling, lostAt_ms] = [state.call_age_s !== null, null];
  if (calling) draw(since, `Called ${ago(state.call_age_s, { seconds: false })}. `);
  const unable = state.unable_s >= warnAfter_s.get() && "The switch cannot press";
  show(unable || (state.battery?.low && "The battery is low"));
}

// A call goes on sounding, since nobody has answered it.
export function alertOnLoss() {
  lostAt_ms ??= Date.now();
  show(Date.now() - lostAt_ms >= LOST_MS && "The device is lost");
}

function show(trouble) {
  if (!trouble) silentUntil_ms = 0;
  const isSet = warnAfter_s.get() > 0;
  const warning = isSet && Date.now() >= silentUntil_ms && trouble;
  draw(alerts, [calling, warning, canSound()], () =>
    [
      calling && banner("Calling for you", [since, "This is not an emergency alarm."], "I am coming", answer),
      warning && banner(warning, ["The person may have no way to reach you."], "Silence for 10 min", silence),
      !canSound() && element("button", {}, "Tap to allow sound"),
    ].filter(Boolean),
  );
  if ((calling || warning) && Date.now() - soundedAt_ms >= REPEAT_MS) {
    soundedAt_ms = Date.now();
    playNotes(calling ? CALL_HZ : WARNING_HZ, LOUD);
    if (canSound()) navigator.vibrate?.(400);
  }
}

function banner(title, text, label, onClick) {
  const button = element("button", {}, label);
  button.addEventListener("click", onClick);
  const words = element("div", {}, element("strong", {}, title), ...text);
  return element("div", { class: "alert", "data-tone": "stop" }, words, button);
}

// If the device is lost, only this page falls quiet, and the call is back when the device is.
async function answer() {
  await ask({ acknowledge: true });
  if (lostAt_ms !== null) calling = false;
}

function silence() {
  silentUntil_ms = Date.now() + SILENCE_MS;
}
