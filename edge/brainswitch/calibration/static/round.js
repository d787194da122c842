// One flow for the morning check, practice and calibration: the sensors, the cues, the result.
// `record` serves it alone, with its round as the whole state.

import { alertOn, alertOnLoss } from "./alerts.js";
import { showFitting } from "./head.js";
import { address, ask, follow, keepScreenOn } from "./link.js";
import { picture } from "./pictures.js";
import { clearStage, minutes, showFeedback, showStage, showTries } from "./stage.js";
import { sound } from "./tunes.js";
import { onUpkeep, showUpkeep } from "./upkeep.js";
import { byId, draw, element, enable, onPress, shape, showHeadline, showLost } from "./view.js";

const NAMES = { check: "the check", practice: "practice", calibration: "the calibration" };
const OWN_KIND = location.pathname === "/practice" ? "practice" : "check";

let latest = null;
let view = null;
// Set until the device has paused too. A page that opens in mid-session has missed part of a cue.
let pausing = true;
// Set until there is a round for this page: a result from before it opened is old news.
let arriving = true;
let hadModel = false;
let asked_ms = -Infinity;

const inService = () => "round" in latest;
const roundOf = (state) => ("round" in state ? state.round : state);
const tell = (action) => ask({ round: { action } });

function show(state) {
  latest = state;
  const round = roundOf(state);
  if (inService()) alertOn(state);
  if (inService() && !settleIn(state)) return enter("opening");
  pausing &&= round.phase === "running" && !round.self_paced;
  if (pausing) tell("pause");
  if (round.phase === "running" && !pausing) {
    showStage(round);
    byId("feedback").hidden = round.kind !== "practice";
    if (round.kind === "practice") showFeedback(state);
    return enter("stage");
  }
  if (round.phase !== "done") showSetup(round);
  else if (inService()) showResult(state);
  else showRecorded(round);
  showUpkeep(state, round.phase === "done" && round.keeps);
  enter(round.phase === "done" ? "end" : "setup");
}

// Has the device open a round for this page, unless one is under way. True once there is one.
function settleIn(state) {
  const { round, upkeep } = state;
  byId("tabs").hidden = false;
  const kind = state.has_model ? OWN_KIND : "calibration";
  arriving ||= round?.phase === "check" && state.has_model && !hadModel;
  hadModel = state.has_model;
  const unwanted = !round || round.phase === "done" || (round.phase === "check" && round.kind !== kind);
  arriving &&= unwanted;
  const wanted = arriving || !round;
  if ((wanted || !upkeep) && performance.now() - asked_ms > 2000) {
    asked_ms = performance.now();
    ask({ model: "look" });
    if (wanted) open(kind).then((refusal) => refusal && showRefused(refusal));
  }
  if (wanted) showUpkeep(state, false);
  return !wanted;
}

const open = (kind) => ask({ round: { open: kind } });

function showRefused(meaning) {
  if (view === "opening") showHeadline({ tone: "waiting", title: "Not yet", meaning });
}

function enter(next) {
  const round = latest && roundOf(latest);
  const between = next === "end" || next === "opening" || (next === "setup" && round.phase === "check");
  byId("upkeep").hidden = !(between && latest.upkeep?.has_folder);
  if (next === view) return;
  const leavingStage = view === "stage";
  view = next;
  byId("stage").hidden = view !== "stage";
  byId("desk").hidden = byId("top").hidden = view === "stage";
  byId("setup").hidden = view !== "setup";
  byId("result").hidden = view !== "end" || !inService();
  byId("next").hidden = view !== "end" || !latest.command;
  if (view === "stage") byId("pause").focus();
  scrollTo(0, 0);
  if (!leavingStage) return;
  clearStage();
  sound(...(view === "end" ? ["done", "Finished"] : ["paused", "Paused"]));
  if (document.fullscreenElement) document.exitFullscreen();
  byId(view === "end" ? "finish" : "start").focus({ preventScroll: view === "end" });
}

function showSetup(round) {
  const { kind = "calibration", sensors, recorded, trials, left_s, warning } = round;
  const begun = round.phase !== "check";
  const allGood = sensors.every(({ tone }) => tone === "good");
  const paused = `${recorded} of ${trials} trials are done. One that was cut short comes again.`;
  const notes = round.reason ? [round.reason] : [];
  showHeadline(begun ? { tone: "paused", title: "Paused", meaning: paused, notes } : fitness(round));
  showFitting(round);
  draw(byId("outline"), `3. ${begun ? "Go on with" : "Start"} ${NAMES[kind]}`);
  const length = `${trials} trials, ${minutes(left_s)}${begun ? " left" : ""}.`;
  draw(byId("terms"), [length, ...(inService() ? terms(round) : [])].join(" "));
  draw(byId("cues"), round.cues, (cues) => cues.map(cueRow));
  draw(byId("warning"), warning);
  byId("flicker").hidden = !warning;
  byId("live-outputs").hidden = kind === "calibration";
  const anyway = round.can_start && !allGood ? " anyway" : "";
  draw(byId("start"), `${begun ? "Resume" : "Start"}${anyway}`);
  draw(byId("stop"), begun ? (inService() ? "Stop" : "Stop and save") : "Cancel");
  byId("stop").hidden = inService() && !begun;
  enable(byId("start"), round.can_start);
}

function terms({ kind, keeps, trouble }) {
  const held = latest.has_model ? ["While the cues run, the switch works no equipment."] : [];
  if (trouble) return [...held, `The signal cannot be kept: ${trouble}`];
  if (keeps) return [...held, "The signal is kept on the device, to learn from."];
  return [...held, `The signal is ${kind === "calibration" ? "deleted after training" : "not kept"}.`];
}

function fitness({ sensors }) {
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

function showResult({ round, practice, has_model }) {
  showHeadline(round.result ?? { tone: "waiting", title: "Finished", meaning: "One moment." });
  const counted = round.kind !== "calibration";
  byId("result-tries").hidden = !counted;
  if (counted) showTries(byId("result-tries"), practice);
  const unmeant = `Presses with no effort: ${practice.false_presses}.`;
  draw(byId("tally"), counted ? unmeant : `${round.recorded} of ${round.trials} trials were done.`);
  draw(byId("again"), has_model ? (counted ? "Do another round" : "Do a check") : "Calibrate again");
}

function showRecorded({ summary, command, enough }) {
  const title = command ? "Recording saved" : "Recording ended";
  showHeadline({ tone: enough ? "good" : "check", title, meaning: summary });
  // A line breaks between words, never inside a flag.
  const unbroken = (word) => (word === " " ? word : element("span", {}, word));
  draw(byId("command"), command, () => command.split(/( )/).map(unbroken));
}

// Flicker must stop at once, whether or not the device answers.
function pause() {
  if (view !== "stage" || roundOf(latest).self_paced) return;
  pausing = true;
  show(latest);
}

function interrupt() {
  if (view === "stage" && roundOf(latest).self_paced) tell("stop");
  pause();
}

document.querySelector(`nav a[href^="/${OWN_KIND}"]`).setAttribute("aria-current", "page");
document.addEventListener("keydown", ({ key }) => key === "Escape" && interrupt());
document.addEventListener("fullscreenchange", () => document.fullscreenElement || pause());
document.addEventListener("visibilitychange", () => document.hidden && pause());
byId("pause").addEventListener("click", interrupt);
byId("finish").addEventListener("click", () => location.assign(address("/")));
onUpkeep("calibrate", () => open("calibration"));
onPress(byId("again"), () => ({ round: { open: latest.has_model ? OWN_KIND : "calibration" } }));
onPress(byId("stop"), () => ({ round: { action: "stop" } }));
onPress(byId("start"), () => {
  const flicker_accepted = byId("accepted").checked;
  if (flicker_accepted || !roundOf(latest).warning) {
    document.documentElement.requestFullscreen?.().catch(() => {});
  }
  return { round: { action: "start", flicker_accepted, outputs: byId("outputs").checked } };
});
keepScreenOn();
follow(show, (refused) => {
  pause(); // The person must not be left holding an effort that no cue will end.
  enter("lost");
  const saved = latest && !inService();
  if (!saved) alertOnLoss();
  showLost(refused, saved ? "The trials so far are saved." : "The switch may not be working.");
});
