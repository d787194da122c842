// The calibration page: the sensor check, then the cues, each reported once it is on the screen.

import { ask, deviceClock, follow, keepScreenOn } from "./link.js";
import { flickering, picture } from "./pictures.js";
import { sound, wakeSound } from "./sound.js";
import { byId, draw, element, enable, onPress, shape } from "./view.js";
import { showHeadline, showLost, showSensors } from "./view.js";

let latest = null;
let view = null;
let stepShown = null;
// Set until the device has paused too. A page that opens in mid-session has missed part of a cue.
let pausing = true;

function show(state) {
  latest = state;
  pausing &&= state.phase === "running";
  if (pausing) ask({ action: "pause" });
  const running = state.phase === "running" && !pausing;
  if (running) showStage(state);
  else if (state.phase === "done") showEnd(state);
  else showSetup(state);
  enter(running ? "stage" : state.phase === "done" ? "next" : "setup");
}

function enter(next) {
  if (next === view) return;
  const leavingStage = view === "stage";
  view = next;
  byId("stage").hidden = view !== "stage";
  byId("desk").hidden = view === "stage";
  byId("setup").hidden = view !== "setup";
  byId("next").hidden = view !== "next" || !latest.command;
  if (view === "stage") byId("pause").focus();
  if (!leavingStage) return;
  byId("picture").replaceChildren();
  byId("stage").dataset.cue = stepShown = "";
  sound(...(view === "next" ? ["done", "Finished"] : ["paused", "Paused"]));
  if (document.fullscreenElement) document.exitFullscreen();
  byId("start").focus();
}

function showStage({ step, warning, recorded, trials, left_s }) {
  draw(byId("count"), `${recorded} of ${trials} · ${minutes(left_s)} left`);
  Object.assign(byId("progress"), { max: trials, value: recorded });
  if (step.number === stepShown) return;
  stepShown = step.number;
  // A hidden page gets no frames, and so reports no cue.
  requestAnimationFrame(() => {
    if (step.number !== stepShown) return;
    const { shapes, words } = picture(step);
    const border = warning && step.flicker_hz ? flickering(step.flicker_hz) : [];
    byId("picture").replaceChildren(...border, ...shapes);
    byId("title").textContent = step.label === "between" ? "" : words;
    byId("instruction").textContent = step.instruction;
    byId("stage").dataset.cue = step.label;
    sound(step.label, words);
    // The frame drawn now reaches the screen as the next one begins.
    requestAnimationFrame((time_ms) => {
      ask({ action: "shown", step: step.number, clock_s: deviceClock(time_ms) });
    });
  });
}

function showSetup(state) {
  const { sensors, recorded, trials, left_s, warning } = state;
  const begun = state.phase !== "check";
  const allGood = sensors.every(({ tone }) => tone === "good");
  const paused = `${recorded} of ${trials} trials are saved. One that was cut short comes again.`;
  const notes = state.reason ? [state.reason] : [];
  showHeadline(begun ? { tone: "paused", title: "Paused", meaning: paused, notes } : verdict(state));
  showSensors(sensors);
  draw(byId("outline"), `Calibration · ${trials} trials · ${minutes(left_s)}${begun ? " left" : ""}`);
  draw(byId("cues"), state.cues, (cues) => cues.map(cueRow));
  draw(byId("warning"), warning);
  byId("flicker").hidden = !warning;
  const anyway = state.can_start && !allGood ? " anyway" : "";
  draw(byId("start"), `${begun ? "Resume" : "Start"}${anyway}`);
  draw(byId("stop"), begun ? "Stop and save" : "Cancel");
  enable(byId("start"), state.can_start);
}

function verdict({ sensors }) {
  const any = (tone) => sensors.some((sensor) => sensor.tone === tone);
  if (any("stop")) {
    return { tone: "stop", title: "A sensor has no signal", meaning: "See below for what to check." };
  }
  if (any("check")) {
    const meaning = "Refit the ones marked below, with the person still.";
    return { tone: "check", title: "Check the sensors", meaning };
  }
  if (any("waiting")) {
    return { tone: "waiting", title: "Checking the sensors", meaning: "Keep still for a moment." };
  }
  return { tone: "good", title: "The sensors are good", meaning: "Start when the person is ready." };
}

function cueRow(cue) {
  const { shapes, words } = picture(cue);
  const hear = element("button", { "aria-label": `Hear the cue ${cue.title}` }, "Hear");
  hear.addEventListener("click", () => sound(cue.label, words));
  const text = [element("strong", {}, cue.title), element("span", { class: "quiet" }, cue.instruction)];
  const drawing = shape("svg", { viewBox: "-83 -60 166 120", "aria-hidden": true }, ...shapes);
  return element("li", {}, drawing, element("div", {}, ...text), hear);
}

function showEnd({ summary, command, enough }) {
  const title = command ? "Recording saved" : "Recording ended";
  showHeadline({ tone: enough ? "good" : "check", title, meaning: summary });
  draw(byId("outline"), "Calibration");
  // A line breaks between words, never inside a flag.
  draw(byId("command"), command, () => command.split(/( )/).map(unbroken));
}

function unbroken(word) {
  return word === " " ? word : element("span", {}, word);
}

function minutes(seconds) {
  return `${Math.max(1, Math.round(seconds / 60))} min`;
}

// Flicker must stop at once, whether or not the device answers.
function pause() {
  if (view !== "stage") return;
  pausing = true;
  show(latest);
}

document.addEventListener("click", wakeSound, { capture: true });
document.addEventListener("keydown", ({ key }) => key === "Escape" && pause());
document.addEventListener("fullscreenchange", () => document.fullscreenElement || pause());
document.addEventListener("visibilitychange", () => document.hidden && pause());
byId("pause").addEventListener("click", pause);
onPress(byId("stop"), () => ({ action: "stop" }));
onPress(byId("start"), () => {
  const flicker_accepted = byId("accepted").checked;
  if (flicker_accepted || !latest.warning) {
    document.documentElement.requestFullscreen?.().catch(() => {});
  }
  return { action: "start", flicker_accepted };
});
keepScreenOn();
follow(show, (refused) => {
  pause(); // The person must not be left holding an effort that no cue will end.
  enter("lost");
  showLost(refused, "The trials so far are saved.");
});
