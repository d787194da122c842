// One flow for the morning check, practice and calibration: the sensors, the cues, the result.
// `record` serves it alone, with its round as the whole state.

import { alertOn, alertOnLoss } from "./alerts.js";
import { showFitting } from "./head.js";
import { confirmLights } from "./lights.js";
import { address, ask, follow } from "./link.js";
import { picture } from "./pictures.js";
import { clearStage, minutes, showFeedback, showStage, showTries } from "./stage.js";
import { askIfHeard, mayInterrupt } from "./starting.js";
import { setSpoken, sound } from "./tunes.js";
import { onUpkeep, showUpkeep } from "./upkeep.js";
import {
  byId, confirmFirst, draw, element, enable, holdTaps, holdTapsOnResize, onPress, shape, showHeadline, showLost,
} from "./view.js";

const NAMES = { check: "the check", practice: "practice", calibration: "the calibration" };
const OWN_KIND = location.pathname === "/practice" ? "practice" : "check";
// Only the page that started the cues shows them. Any other leaves them alone.
const PAGE = crypto.getRandomValues(new Uint32Array(2)).join("-");

let latest = null;
let view = null;
// Why this page has paused the cues, until the device has paused too.
let pausing = "";
// The state with the result on show, which stays when another phone opens the next round.
let finished = null;
let wantsAnother = false;
// Set until there is a round for this page: a result from before it opened is old news.
let arriving = true;
let hadModel = false;
let asked_ms = -Infinity;

const inService = () => "round" in latest;
const roundOf = (state) => ("round" in state ? state.round : state);
const tell = (action, more) => ask({ round: { action, ...more } });
const isOwn = (round) => round.page === PAGE || round.self_paced;

function show(state) {
  if (state.round?.phase === "done") finished = state;
  else if (wantsAnother) [finished, wantsAnother] = [null, false];
  const keepsResult = finished && view === "end" && (state.round?.phase ?? "check") === "check";
  if (keepsResult) state = { ...state, round: finished.round, practice: finished.practice };
  latest = state;
  const round = roundOf(state);
  if (inService()) alertOn(state);
  if (inService() && !settleIn(state)) return enter("opening");
  setSpoken(round.spoken);
  if (round.phase !== "running" || !isOwn(round)) pausing = "";
  if (round.phase === "running" && isOwn(round) && round.warning && state.screen?.may_flicker === false) pausing ||= "asked";
  if (pausing) tell("pause", { why: pausing });
  if (round.phase === "running" && !isOwn(round)) return showElsewhere(round);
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

async function open(kind) {
  wantsAnother = true;
  const refusal = await ask({ round: { open: kind } });
  if (refusal) wantsAnother = false;
  return refusal;
}

function showElsewhere({ kind = "calibration", recorded, trials }) {
  const meaning = `Another phone or page is giving the cues for ${NAMES[kind]}. Keep quiet near the person.`;
  showHeadline({ tone: "paused", title: "Under way", meaning, notes: [`Trials done: ${recorded} of ${trials}.`] });
  enter("elsewhere");
}

function showRefused(meaning) {
  if (view === "opening") showHeadline({ tone: "waiting", title: "Not yet", meaning });
}

function enter(next) {
  const round = latest && roundOf(latest);
  const between = next === "end" || next === "opening" || (next === "setup" && round.phase === "check");
  byId("cut-short").hidden = !(between && latest.upkeep?.cut_short);
  byId("upkeep").hidden = !(between && latest.upkeep?.has_folder);
  if (next === view) return;
  const leavingStage = view === "stage";
  if (view) holdTaps();
  view = next;
  byId("elsewhere").hidden = view !== "elsewhere";
  byId("stage").hidden = view !== "stage";
  byId("panel").hidden = byId("top").hidden = view === "stage";
  byId("setup").hidden = view !== "setup";
  byId("result").hidden = view !== "end" || !inService();
  byId("next").hidden = view !== "end" || !latest.command;
  if (view === "stage") byId("pause").focus();
  scrollTo(0, 0);
  if (!leavingStage) return;
  clearStage();
  // A device that is lost cannot say that the cues have stopped.
  if (view === "lost" || !round?.sounds_on_device) sound(...(view === "end" ? ["done", "Finished"] : ["paused", "Paused"]));
  if (document.fullscreenElement) document.exitFullscreen();
  byId(view === "end" ? "finish" : "start").focus({ preventScroll: view === "end" });
}

function showSetup(round) {
  const { kind = "calibration", sensors, recorded, trials, left_s, warning } = round;
  const begun = round.phase !== "check";
  const allGood = sensors.every(({ tone }) => tone === "good");
  const paused = `Trials done: ${recorded} of ${trials}. One that was cut short comes again.`;
  const notes = [round.reason, round.rejection_note].filter(Boolean);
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
  const { shapes, words, letter } = picture(cue);
  const hear = element("button", { "aria-label": `Hear the cue ${cue.title}` }, "Hear");
  hear.addEventListener("click", () => sound(cue.label, words, letter));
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
  draw(byId("tally"), counted ? unmeant : `Trials done: ${round.recorded} of ${round.trials}.`);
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
function pause(why) {
  if (view !== "stage" || roundOf(latest).self_paced) return;
  pausing = why;
  show(latest);
}

function interrupt() {
  if (view === "stage" && roundOf(latest).self_paced) tell("stop");
  pause("asked");
}

// A tap anywhere but on Pause may mean that the person is unwell, so it stops the lights everywhere.
function stopLights({ target }) {
  if (!roundOf(latest).warning || target.closest("#pause")) return;
  pause("asked");
  if (inService()) ask({ lights: false });
}

async function start() {
  if (roundOf(latest).warning && latest.screen?.is_stopped) {
    if (!(await confirmLights())) return;
    await ask({ lights: true });
  }
  if (!(await mayInterrupt(latest.talk))) return;
  if (roundOf(latest).asks_if_heard) {
    const speaker = await askIfHeard();
    if (!speaker) return;
    const refusal = await ask({ round: { speaker } });
    byId("refusal").textContent = refusal;
    // The person may have begun to say something meanwhile.
    if (refusal || !(await mayInterrupt(latest.talk))) return;
  }
  const flicker_accepted = byId("accepted").checked;
  if (flicker_accepted || !roundOf(latest).warning) {
    document.documentElement.requestFullscreen?.().catch(() => {});
  }
  return { round: { action: "start", page: PAGE, flicker_accepted, outputs: byId("outputs").checked } };
}

async function stop() {
  const round = roundOf(latest);
  const text = "It was begun on another phone or page, and cannot be resumed once it is stopped.";
  if (inService() && !isOwn(round) && !(await confirmFirst(`Stop ${NAMES[round.kind]}?`, text, "Stop it"))) return;
  return { round: { action: "stop" } };
}

async function pauseElsewhere() {
  const text = "The person is following its cues. The trial that is cut short comes again.";
  const agreed = await confirmFirst("Pause the cues on the other phone?", text, "Pause them");
  return agreed && { round: { action: "pause", why: "other_page" } };
}

document.querySelector(`nav a[href^="/${OWN_KIND}"]`).setAttribute("aria-current", "page");
document.addEventListener("keydown", ({ key }) => key === "Escape" && interrupt());
document.addEventListener("fullscreenchange", () => document.fullscreenElement || pause("asked"));
document.addEventListener("visibilitychange", () => document.hidden && pause("hidden"));
byId("stage").addEventListener("pointerdown", stopLights);
onPress(byId("pause"), interrupt);
onPress(byId("finish"), () => location.assign(address("/")));
onUpkeep("calibrate", () => open("calibration"));
onPress(byId("again"), async () => {
  byId("refusal").textContent = await open(latest.has_model ? OWN_KIND : "calibration");
});
onPress(byId("start"), start);
onPress(byId("stop"), stop);
onPress(byId("interrupt"), pauseElsewhere);
holdTapsOnResize(byId("panel"));
follow(show, (refused) => {
  pause("lost"); // The person must not be left holding an effort that no cue will end.
  enter("lost");
  const saved = latest && !inService();
  if (!saved) alertOnLoss();
  showLost(refused, saved ? "The trials so far are saved." : "The switch may not be working.");
});
