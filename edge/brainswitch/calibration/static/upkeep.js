// The model: training it again, going back, and the way to the lab and back.

import { address, ask, upload } from "./link.js";
import { byId, draw, element, enable, icon } from "./view.js";

const TONES = { kept: "paused", failed: "stop" };
const TRAINING = { reason: "Learning from the rounds", detail: "This takes some minutes." };
const CHANGING = { reason: "Changing the model", detail: "It waits for a quiet moment, for up to two minutes." };

let opened = false;

// `afterRound` is true when a round has just been kept, and so there is something new to learn.
export function showUpkeep({ upkeep, has_model }, afterRound) {
  if (!upkeep) return;
  const { training, taking_over, outcome, can_train, can_go_back, rounds } = upkeep;
  draw(byId("offer"), offer(upkeep, has_model));
  byId("refresh").hidden = training || !(can_train && rounds);
  byId("refresh").classList.toggle("main", afterRound && !outcome);
  draw(byId("refresh"), has_model ? "Update the model" : "Make the model");
  byId("back").hidden = !can_go_back;
  byId("calibrate").hidden = !has_model;
  byId("export").hidden = !rounds;
  for (const id of ["back", "calibrate", "import"]) enable(byId(id), !training);
  if (!opened && !can_train && rounds) opened = byId("more").open = true;
  const meanwhile = has_model ? " The switch works meanwhile." : "";
  const pending = training ? { ...TRAINING, detail: TRAINING.detail + meanwhile } : taking_over && CHANGING;
  const news = pending || outcome;
  const tone = pending ? "waiting" : (TONES[outcome?.change] ?? "good");
  draw(byId("outcome"), news, () => (news ? [newsRow(news, tone)] : []));
}

function offer({ keeps, can_train, rounds }, has_model) {
  if (!has_model) {
    if (can_train) return "The model is what the switch knows of this person's efforts. A calibration makes it.";
    return "After a calibration, save the rounds for the lab, and load the model that it sends.";
  }
  if (!keeps && !rounds) {
    return "Rounds are not kept, so the model cannot learn. If the person agrees, ask the lab to turn that on.";
  }
  const count = `${rounds || "No"} ${rounds === 1 ? "round is" : "rounds are"} kept.`;
  if (!can_train) return `${count} To update the model, send them to the lab.`;
  return `${count} An update learns from them, and is used only if it does at least as well.`;
}

function newsRow({ reason, detail }, tone) {
  const words = element("div", {}, element("strong", {}, reason), detail);
  return element("div", { "data-tone": tone }, icon(tone === "paused" ? "miss" : tone), words);
}

export function onUpkeep(id, act, event = "click") {
  byId(id).addEventListener(event, async () => {
    if (byId(id).getAttribute("aria-disabled") === "true") return;
    byId("upkeep-refusal").textContent = (await act()) ?? "";
  });
}

async function sendFile() {
  const [file] = byId("file").files;
  const refusal = file && (await upload("/model", file));
  byId("file").value = "";
  return refusal;
}

onUpkeep("refresh", () => ask({ model: "refresh" }));
onUpkeep("back", () => ask({ model: "back" }));
onUpkeep("export", () => element("a", { href: address("/rounds.zip"), download: "" }).click());
onUpkeep("import", () => byId("file").click());
onUpkeep("file", sendFile, "change");
