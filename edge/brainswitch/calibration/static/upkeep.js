// The model: training it again, going back, and the way to the lab and back.

import { address, ask } from "./link.js";
import { byId, confirmFirst, draw, element, enable, icon, onPress } from "./view.js";

const TONES = { kept: "paused", failed: "stop" };
const TRAINING = { reason: "Learning from the rounds", detail: "This takes some minutes." };
const CHANGING = { reason: "Changing the model", detail: "It waits for a quiet moment, for up to two minutes." };

let opened = false;
let shown = null;

// `afterRound` is true when a round has just been kept, and so there is something new to learn.
export function showUpkeep({ upkeep, has_model }, afterRound) {
  if (!upkeep) return;
  const { training, taking_over, outcome, can_train, earlier, later, rounds, withdrawn_rounds, cut_short } = upkeep;
  shown = upkeep;
  draw(byId("cut-title"), `A restart cut short ${cut_short}`);
  draw(byId("in-use"), has_model ? inUse(upkeep) : "");
  draw(byId("offer"), offer(upkeep, has_model));
  // A button that cannot be used for now keeps its place, so that no other moves under a finger.
  byId("refresh").hidden = !(can_train && rounds);
  byId("refresh").classList.toggle("main", afterRound && !outcome);
  draw(byId("refresh"), has_model ? "Update the model" : "Make the model");
  byId("back").hidden = byId("forward").hidden = !earlier && !later;
  enable(byId("back"), Boolean(earlier) && !training);
  enable(byId("forward"), Boolean(later) && !training);
  byId("withdrawn").hidden = !withdrawn_rounds;
  draw(byId("withdrawn-text"), withdrawn(withdrawn_rounds));
  byId("calibrate").hidden = !has_model;
  byId("export").hidden = !rounds;
  for (const id of ["refresh", "calibrate", "import"]) enable(byId(id), !training);
  if (!opened && !can_train && rounds) opened = byId("more").open = true;
  const meanwhile = has_model ? " The switch works meanwhile." : "";
  const pending = training ? { ...TRAINING, detail: TRAINING.detail + meanwhile } : taking_over && CHANGING;
  const news = pending || outcome;
  const tone = pending ? "waiting" : (TONES[outcome?.change] ?? "good");
  const warning = outcome?.warning && { reason: outcome.warning, detail: "" };
  const rows = () => [warning && newsRow(warning, "stop"), news && newsRow(news, tone)].filter(Boolean);
  draw(byId("outcome"), [news, warning], rows);
}

function inUse({ in_use, needs_check }) {
  return `In use: ${in_use}.${needs_check ? " It has not yet passed a check with this person." : ""}`;
}

function withdrawn(count) {
  const [rounds, them] = count === 1 ? ["1 old round is", "it"] : [`${count} old rounds are`, "them"];
  return `${rounds} still on the device, with the person's brain signal. Nothing uses or sends ${them}. Delete ${them}?`;
}

function offer({ keeps, can_train, rounds }, has_model) {
  if (!has_model) {
    if (can_train) return "The model is what the switch knows of this person's efforts. A calibration makes it.";
    return "After a calibration, save the rounds for the lab, and load the model that it sends.";
  }
  if (!keeps) {
    return "Rounds are not kept, so the model cannot learn. If the person agrees, tick “Keep the signal of checks and practice” under Set-up, Settings.";
  }
  if (!rounds) return "No rounds are kept yet. A check or a practice adds one.";
  const [count, them] = rounds === 1 ? ["1 round is", "it"] : [`${rounds} rounds are`, "them"];
  if (!can_train) return `${count} kept. To update the model, send ${them} to the lab.`;
  return `${count} kept. An update learns from ${them}, and is used only if it does at least as well.`;
}

function newsRow({ reason, detail }, tone) {
  const words = element("div", {}, element("strong", {}, reason), detail);
  return element("div", { "data-tone": tone }, icon(tone === "paused" ? "miss" : tone), words);
}

const showRefusal = (refusal) => void (byId("upkeep-refusal").textContent = refusal || "");

// `act` resolves to what went wrong, if anything did.
export function onUpkeep(id, act) {
  onPress(byId(id), async () => showRefusal(await act()));
}

// The request names its model, so that one which is sent twice changes the model once.
async function use({ key, name }, title) {
  const text = `The switch will use ${name}. Nothing is deleted, and you can change back.`;
  return (await confirmFirst(title, text, "Use that model")) && ask({ model: { use: key } });
}

async function deleteRounds() {
  const text = "They cannot be brought back. The model stays, and the switch works as before.";
  return (await confirmFirst("Delete the old rounds?", text, "Delete them")) && ask({ model: "delete_rounds" });
}

// The file's name and date go with it, since a model does not say whose it is.
async function sendFile(file) {
  const date = new Date(file.lastModified - 60_000 * new Date().getTimezoneOffset()).toISOString().slice(0, 10);
  const text = `“${file.name}” is dated ${date}. Load it only if the lab made it for this person. Then do a check.`;
  if (!(await confirmFirst("Load this model?", text, "Load it"))) return "";
  try {
    const post = { method: "POST", headers: { "Content-Type": "application/octet-stream" }, body: file };
    const response = await fetch(address("/model", { name: file.name, date }), post);
    return response.ok ? "" : await response.text();
  } catch {
    return "The file did not get there. Check that it is the right one, and try again.";
  }
}

onUpkeep("refresh", () => ask({ model: "refresh" }));
onUpkeep("back", () => use(shown.earlier, "Go back to the earlier model?"));
onUpkeep("forward", () => use(shown.later, "Return to the later model?"));
onUpkeep("delete", deleteRounds);
onUpkeep("export", () => element("a", { href: address("/rounds.zip"), download: "" }).click());
onUpkeep("import", () => byId("file").click());
onPress(byId("dismiss"), () => ({ model: "dismiss" }));
byId("file").addEventListener("change", async () => {
  const [file] = byId("file").files;
  if (file) showRefusal(await sendFile(file));
  byId("file").value = "";
});
