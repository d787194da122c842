// The settings that can be changed at home, and the person's consents. The device lists them.

import { hear } from "./board-form.js";
import { exchange } from "./link.js";
import { button, refusalLine, section } from "./section.js";
import { CONTROLS } from "./settings-controls.js";
import { confirmFirst, draw, element } from "./view.js";

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const updaters = new Map();
let revision = null;
let withdrawn = [];
let latest = null;

const unkept = element("p", { class: "caution", "data-tone": "check", hidden: "" }, "This device has nowhere to keep changes, so a restart undoes them.");
const [ordinary, consents] = [element("div"), element("div")];

export const card = section(
  "settings",
  "Settings",
  unkept,
  ordinary,
  element("h3", {}, "What the person agrees to"),
  element("p", { class: "quiet" }, "Ask them before you change any of these. They can change their mind at any time."),
  consents,
);

export function show({ settings }) {
  if (settings.revision === revision) return;
  revision = settings.revision;
  refresh().catch(() => (revision = null));
}

async function refresh() {
  take(await exchange("/settings"));
  withdrawn = (await exchange("/settings/withdrawn")).names;
  take(latest);
}

function take(fresh) {
  latest = fresh;
  unkept.hidden = fresh.is_kept;
  for (const row of fresh.rows) {
    if (!updaters.has(row.name)) updaters.set(row.name, addRow(row));
    updaters.get(row.name)(row);
  }
}

const deletionWarning = ({ covers }) => `This deletes ${covers}. It cannot be undone. Copies that were sent to the lab are not reached.`;

// Resolves to whether the carer confirms a change that needs it.
function mayChange(row, value) {
  if (same(value, row.value)) return true;
  if (row.control === "consent") {
    if (value === row.off_on[1]) return confirmFirst("Has the person agreed?", row.meaning, "They have agreed");
    return !row.covers || confirmFirst("Stop, and delete what was kept?", deletionWarning(row), "Stop and delete");
  }
  if (row.name === "open_board" && !value) return confirmFirst("Turn it off?", "The person will not be able to call through the board.", "Turn it off");
  if (row.name === "speaker" && value === "off") return confirmFirst("Use no speaker?", "The person can then call only while a page is open where they can see it.", "Use no speaker");
  return true;
}

// Returns the function that brings the row up to date.
function addRow(row) {
  const control = CONTROLS[row.control](row);
  const isTick = row.control === "tick" || row.control === "consent";
  const refusal = refusalLine();
  const news = element("p", { role: "status" });
  const origin = element("p", { class: "quiet" });
  const named = (text) => ({ "aria-label": `${text}: ${row.title}` });
  const saver = button("Save", refusal, () => change("change", control.get()), { class: "main", hidden: "", ...named("Save") });
  const reset = button("Use the installer's", refusal, () => change("reset", row.installers), named("Use the installer's"));
  const leftOver = element("p", { class: "caution", "data-tone": "check" }, `Still on the device from before: ${row.covers}.`);
  const deleter = button("Delete", refusal, async () => ((await confirmFirst("Delete it?", deletionWarning(row), "Delete it")) ? erase() : ""), named("Delete"));
  const extras = row.name === "volume" ? [button("Try the speaker", refusal, trySpeaker)] : [];
  const inputs = element("div", { class: "stack" }, ...control.nodes);
  const buttons = element("div", { class: "row" }, saver, ...extras, reset, deleter);
  const meaning = element("p", { class: "quiet" });
  (row.control === "consent" ? consents : ordinary).append(element("div", { class: "setting", id: `setting-${row.name}` }, inputs, meaning, origin, leftOver, buttons, news, refusal));

  let was = row.value; // The value that the carer began to change.
  let shown = null;

  function update(fresh) {
    row = fresh;
    if (saver.hidden && !same(shown, [row.value, row.options])) restore();
    const { output } = latest;
    const inUse = row.name === "speaker" && output ? ` In use: ${output.label}.${output.caution ? ` Try it, since ${output.caution}.` : ""}` : "";
    draw(meaning, row.meaning + inUse);
    draw(origin, row.is_from_home ? `Set here. The installer's: ${control.words(row.installers)}.` : "As the installer set it.");
    reset.hidden = !row.is_from_home;
    leftOver.hidden = deleter.hidden = !withdrawn.includes(row.name) || row.value === row.off_on[1];
  }

  function restore() {
    [was, shown, saver.hidden] = [row.value, [row.value, row.options], true];
    control.set(row.value, row);
  }

  async function change(verb, value) {
    news.textContent = "";
    const withdraws = row.covers && was === row.off_on[1] && value !== was;
    if (!(await mayChange(row, value))) return restore();
    try {
      take(await exchange(`/settings/${verb}`, { name: row.name, value, was }));
    } catch (error) {
      await refresh().catch(() => {});
      was = row.value;
      if (isTick) restore();
      throw error;
    }
    if (buttons.contains(document.activeElement)) inputs.querySelector("input, select, textarea").focus();
    restore();
    news.textContent = "Saved.";
    if (withdraws) await erase();
  }

  async function erase() {
    news.textContent = "Deleting…";
    try {
      await exchange("/settings/delete", { name: row.name });
    } finally {
      news.textContent = "";
    }
    await refresh();
    news.textContent = "Deleted.";
  }

  async function trySpeaker() {
    if (!saver.hidden) await change("change", control.get());
    await hear("1, 2, 3");
  }

  inputs.addEventListener("input", () => {
    news.textContent = refusal.textContent = "";
    if (isTick) change("change", control.get()).catch((error) => (refusal.textContent = error.message));
    else saver.hidden = same(control.get(), was);
  });
  return update;
}
