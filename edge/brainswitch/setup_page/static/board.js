// The board editor. It shows one group at a time, and each change is saved and in force at once.

import { choiceForm, hear } from "./board-form.js";
import { importForm } from "./board-import.js";
import { canBeUrgent, isInUrgentGroup, itemAt, meaning, withoutEmptyGroups } from "./board-tree.js";
import { address, exchange } from "./link.js";
import { button, refusalLine, section } from "./section.js";
import { confirmFirst, draw, element, enable, icon } from "./view.js";

let board = null;
let group = []; // The labels that lead to the group on show.
let revision = null;
let answers = 0;

const [refusal, fileRefusal] = [refusalLine(), refusalLine()];
const news = element("p", { role: "status" });
const origin = element("p");
const closed = element("p", { class: "caution", "data-tone": "check" }, "The person cannot open the board alone. You can change that under Settings.");
const trail = element("div", { class: "row", id: "trail" });
const list = element("ul", { id: "choices" });
const picker = element("input", { type: "file", hidden: "" }); // With `accept`, an iPhone greys out endings that it does not know.
const adder = button("Add a choice", refusal, () => edit(null), { class: "main" });
const undo = button("Undo", refusal, () => step("undo", "The last change is undone."));
const redo = button("Redo", refusal, () => step("redo", "The change is made again."));
const importer = button("Import a board", fileRefusal, () => picker.click());
const reset = button("", fileRefusal, goBack);
const exporter = button("Export this board", fileRefusal, () => element("a", { href: address("/board/export"), download: "" }).click());
const overview = element(
  "div",
  { class: "stack" },
  trail,
  list,
  refusal,
  element("div", { class: "row actions" }, adder, undo, redo),
  news,
  element(
    "details",
    {},
    element("summary", {}, "Import, export or start again"),
    element(
      "div",
      { class: "stack" },
      element("p", { class: "quiet" }, "Cboard, Asterics and other apps exchange boards in Open Board Format, as .obf or .obz files."),
      element("div", { class: "row actions" }, importer, exporter, reset),
      fileRefusal,
      picker,
    ),
  ),
);
const form = element("div", { hidden: "" });

export const card = section("board", "The board", origin, closed, overview, form);

export function show({ board_revision, settings }) {
  closed.hidden = settings.opens_board;
  if (board_revision === revision) return;
  revision = board_revision;
  refresh().catch(() => (revision = null));
}

// A slow answer must not take the place of a later one.
async function refresh() {
  const before = answers;
  const fresh = await exchange("/board");
  if (answers === before) take(fresh);
  else revision = null;
}

function take(fresh) {
  [board, answers] = [fresh, answers + 1];
  while (!itemAt(board.choices, group)?.choices) group = group.slice(0, -1);
  render();
}

const otherBoard = () => (board.has_installers ? "the installer's board" : "the standard board");

function originText() {
  if (board.is_refused) return "The board's file has a mistake, so this one is in use for now. A change made here takes its place.";
  const inUse = board.is_from_home ? `In use: your own board, in place of ${otherBoard()}.` : `In use: ${otherBoard()}.`;
  if (!board.can_change) return `${inUse} This device has nowhere to keep changes. Ask whoever installed it.`;
  return `${inUse} A change counts from the next time that the board opens.`;
}

function render() {
  draw(origin, originText());
  draw(reset, `Go back to ${otherBoard()}`);
  reset.hidden = !board.is_from_home;
  for (const each of [adder, importer]) enable(each, board.can_change);
  enable(undo, board.can_undo);
  enable(redo, board.can_redo);
  const { choices } = itemAt(board.choices, group);
  const focused = list.contains(document.activeElement) && document.activeElement.getAttribute("aria-label");
  draw(trail, group, makeTrail);
  draw(list, [group, choices, board.unclear, isInUrgentGroup(board.choices, group)], () => choices.map(makeRow));
  if (focused) focusOn(focused);
}

function focusOn(name) {
  const found = [...list.querySelectorAll("button")].find((each) => each.getAttribute("aria-label") === name);
  (found ?? trail.querySelector("h3")).focus({ preventScroll: Boolean(found) });
}

function open(place) {
  group = place;
  news.textContent = "";
  render();
  trail.querySelector("h3").focus();
}

function makeTrail() {
  const title = element("h3", { tabindex: -1 }, group.length ? group.join(" › ") : "First choices");
  return group.length ? [button("‹ Back", refusal, () => open(group.slice(0, -1)), { "aria-label": "Back" }), title] : [title];
}

// Why a choice, or one inside it, cannot be followed by ear.
function unclearText(item, siblings) {
  const about = (choices) => board.unclear.find(({ labels }) => JSON.stringify(labels) === JSON.stringify(choices.map((each) => each.label)));
  const isUnclearInside = ({ choices }) => Boolean(choices) && (Boolean(about(choices)) || choices.some(isUnclearInside));
  const found = about(siblings);
  if (found?.silent.includes(item.label)) return "It makes no sound. Reword it.";
  const twins = found?.alike.find((labels) => labels.includes(item.label))?.filter((label) => label !== item.label);
  if (twins) return `It sounds the same as “${twins.join("” and “")}”. Reword one.`;
  if (found?.like_efforts.includes(item.label)) return "It sounds like the name of one of the person’s efforts. Reword it.";
  return isUnclearInside(item) ? "Some of its choices cannot be followed by ear." : "";
}

function makeRow(item, index, siblings) {
  const { label } = item;
  const place = [...group, label];
  const rowRefusal = refusalLine();
  const tool = (text, name, act, isEnabled = true) => button(text, rowRefusal, act, { "aria-label": name, "aria-disabled": !isEnabled });
  const move = (by) => () =>
    save(board, (choices) => {
      const level = itemAt(choices, group).choices;
      level.splice(index + by, 0, ...level.splice(index, 1));
    }, `“${label}” is now number ${index + by + 1}.`).catch((error) => void (refusal.textContent = error.message));
  const title = element("strong", { dir: "auto", lang: board.language }, label);
  const isUrgent = canBeUrgent(item) && isInUrgentGroup(board.choices, place);
  const unclear = unclearText(item, siblings);
  return element(
    "li",
    {},
    element(
      "div",
      {},
      element("p", { class: "row" }, title, ...(isUrgent ? [element("span", { class: "badge", "data-tone": "stop" }, "Urgent")] : [])),
      element("p", { class: "quiet" }, meaning(item, place)),
      ...(unclear ? [element("p", { class: "verdict", "data-tone": "check" }, icon("check"), unclear)] : []),
    ),
    element(
      "div",
      { class: "tools" },
      ...(item.choices ? [tool("Open", `Open ${label}`, () => open(place))] : []),
      tool("Hear", `Hear ${label}`, () => hear(label)),
      tool("Edit", `Edit ${label}`, () => edit(label), board.can_change),
      tool("↑", `Move ${label} up`, move(-1), board.can_change && index > 0),
      tool("↓", `Move ${label} down`, move(1), board.can_change && index < siblings.length - 1),
    ),
    rowRefusal,
  );
}

async function post(verb, fields, done) {
  news.textContent = refusal.textContent = "";
  try {
    take(await exchange(`/board/${verb}`, fields));
  } catch (error) {
    await refresh().catch(() => {});
    throw error;
  }
  news.textContent = done;
}

const step = (verb, done) => post(verb, { version: board.version }, done);

// `change` works on a copy of the choices of `base`, the board that the carer was looking at.
async function save(base, change, done, phrases = {}) {
  let choices = structuredClone(base.choices);
  change(choices);
  choices = withoutEmptyGroups(choices);
  await post("save", { version: base.version, choices, phrases }, done);
  const [first] = board.choices;
  if (first.action === "call" && choices[0].action !== "call") news.append(` “${first.label}” is put in, since the person must be able to call.`);
}

// After a refusal the form stays as it was typed, and the next try is on the board as it then is.
function showForm(make, returnTo) {
  let base = board;
  const close = () => {
    form.replaceChildren();
    [form.hidden, overview.hidden] = [true, false];
    focusOn(returnTo);
  };
  const saveAndClose = async (...change) => {
    try {
      await save(base, ...change);
    } finally {
      base = board;
    }
    close();
  };
  form.replaceChildren(make(saveAndClose, close));
  [form.hidden, overview.hidden] = [false, true];
  form.querySelector("h3").focus();
}

function edit(label) {
  showForm((...ends) => choiceForm(board, group, label, ...ends), `Edit ${label}`);
}

async function goBack() {
  if (await confirmFirst(`Go back to ${otherBoard()}?`, "Undo can bring your own board back.", "Go back")) {
    await step("reset", `The device is using ${otherBoard()} again.`);
  }
}

picker.addEventListener("change", async () => {
  const [file] = picker.files;
  fileRefusal.textContent = "";
  if (!file) return;
  try {
    if (file.size > board.largest_file) throw new Error(`That file is over ${board.largest_file >> 20} MB. Export fewer boards.`);
    news.textContent = "Reading the file…";
    const found = await exchange("/board/read", file);
    open([]);
    showForm((...ends) => importForm(board, file.name, found, ...ends));
  } catch (error) {
    fileRefusal.textContent = error.message;
  }
  picker.value = news.textContent = "";
});
