// The carer's page. It shows what the device says, never what a button was meant to do.

import { alertOn, alertOnLoss, tryTheSound, warnAfter_s } from "./alerts.js";
import { showEffort } from "./effort.js";
import { address, follow } from "./link.js";
import { confirmOffer, facesPerson, forgetTalk, showTalk, speaksHere } from "./talk.js";
import { ago, byId, draw, element, enable, holdTapsOnResize, icon, onPress } from "./view.js";
import { showHeadline, showLost, showSensors } from "./view.js";

const PRESSES = { press: "Press", test: "Test press", dropped: "Too late, not pressed" };
const SENSITIVITIES = ["Lowest", "Low", "Usual", "High", "Highest"];

let controls = null;

function show(state) {
  alertOn(state);
  showHeadline(state.headline);
  showTalk(state);
  showMode(state);
  showEffort(state);
  showSensors(state.sensors);
  showBattery(state.battery);
  showSensitivity(state);
  showPresses(state.presses);
  showEffortTests(state.pressing_efforts);
  // A question takes the headline's place, unless something is wrong.
  const isCalm = ["good", "standby"].includes(state.headline.tone);
  byId("headline").classList.toggle("unseen", isCalm && !byId("stage").hidden);
  draw(byId("night"), state.night ? `Standby each night, ${state.night}.` : "");
  byId("week").hidden = !state.has_usage;
  byId("simulated").hidden = !state.simulated;
  byId("live").hidden = false;
  confirmOffer(state.talk.offer); // Last, since it asks where on the screen the offer is.
}

function showMode({ controls: { paused }, standby_by, can_wake, has_model, talk }) {
  const shown = {
    calibrate: !has_model,
    resume: paused,
    wake: standby_by && !paused,
    standby: has_model && can_wake && (paused || !standby_by),
    pause: has_model && !paused,
  };
  const hadFocus = byId("mode").contains(document.activeElement);
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
  if (hadFocus && document.activeElement.hidden) byId("mode").querySelector(":not([hidden])").focus();
  byId("mode").hidden = Boolean(talk.question);
}

function showBattery(battery) {
  byId("battery").dataset.tone = battery?.low ? "check" : "waiting";
  draw(byId("battery"), battery, () => {
    if (!battery) return [];
    const text = `Battery ${battery.estimated ? "about " : ""}${battery.percent} %${battery.charging ? ", plugged in" : ""}`;
    return battery.low ? [icon("check"), text] : [text];
  });
}

function showSensitivity({ controls: latest, sensitivity_steps, false_per_min, tuning }) {
  controls = latest;
  const step = controls.sensitivity + sensitivity_steps;
  draw(byId("sensitivity"), `${SENSITIVITIES[step]} sensitivity`);
  draw(byId("steps"), step, () =>
    SENSITIVITIES.map((_, index) => element("i", index <= step ? { class: "on" } : {})),
  );
  enable(byId("less"), controls.sensitivity > -sensitivity_steps);
  enable(byId("greater"), controls.sensitivity < sensitivity_steps);
  draw(byId("budget"), false_per_min ? `Set to allow about ${rate(false_per_min)}.` : "");
  draw(byId("tuning"), tuning?.text ?? "");
  byId("tuning").hidden = !tuning;
}

function rate(perMinute) {
  const rounded = (number) => Number(number.toPrecision(2));
  if (perMinute > 1) return `${rounded(perMinute)} false presses a minute`;
  return `one false press ${perMinute === 1 ? "a minute" : `in ${rounded(1 / perMinute)} minutes`}`;
}

// With several efforts, each can be tried alone, which an aid with two switches needs.
function showEffortTests(names) {
  byId("effort-tests").hidden = names.length < 2;
  draw(byId("effort-tests"), names, () =>
    names.map((name) => {
      const button = element("button", {}, `Test ${name}`);
      onPress(button, () => ({ test_effort: name }));
      return button;
    }),
  );
}

function showPresses(presses) {
  const rows = presses.map(({ age_s, kind, effort }) => [PRESSES[kind] + (effort ? `: ${effort}` : ""), ago(age_s)]);
  byId("no-presses").hidden = rows.length > 0;
  draw(byId("presses"), rows, () =>
    rows.map(([what, when]) =>
      element("li", {}, element("span", {}, what), element("span", { class: "quiet" }, when)),
    ),
  );
}

onPress(byId("pause"), () => byId("pausing").showModal());
onPress(byId("pause-open"), () => ({ paused: true }));
for (const button of document.querySelectorAll("[data-minutes]")) {
  onPress(button, () => ({ pause_min: Number(button.dataset.minutes) }));
}
onPress(byId("resume"), () => ({ paused: false }));
onPress(byId("standby"), () => ({ standby: true }));
onPress(byId("standby-instead"), () => ({ standby: true }));
onPress(byId("wake"), () => ({ standby: false }));
onPress(byId("test"), () => ({ test_press: true }));
onPress(byId("less"), () => ({ sensitivity: controls.sensitivity - 1 }));
onPress(byId("greater"), () => ({ sensitivity: controls.sensitivity + 1 }));
for (const button of document.querySelectorAll("dialog button")) {
  onPress(button, () => button.closest("dialog").close());
}

for (const [id, choice] of Object.entries({ speak: speaksHere, faces: facesPerson })) {
  byId(id).checked = choice.get();
  byId(id).addEventListener("change", ({ target }) => choice.set(target.checked));
}
byId("warn").value = warnAfter_s.get();
byId("warn").addEventListener("change", ({ target }) => warnAfter_s.set(Number(target.value)));
byId("try").addEventListener("click", () => setTimeout(tryTheSound, 100));
for (const id of ["week", "calibrate"]) byId(id).href = address(byId(id).pathname);

for (const id of ["headline", "latest"]) holdTapsOnResize(byId(id));
follow(show, (refused) => {
  byId("live").hidden = true;
  byId("headline").classList.remove("unseen");
  showLost(refused, "The switch may not be working.");
  forgetTalk();
  alertOnLoss();
});
