// The form for one choice of the board. It is no dialog, since a dialog would cover a call.

import { actionWords, canBeUrgent, isInUrgentGroup, isMessage, itemAt, usualMessage, walk } from "./board-tree.js";
import { exchange } from "./link.js";
import { button, field, refusalLine, tickBox } from "./section.js";
import { element } from "./view.js";

const NEW_GROUP = "new";
const option = (value, text) => element("option", { value }, text);
const oneLine = (input) => input.value.trim().replace(/\s+/g, " ");

export const hear = async (text) => void (await exchange("/hear", { text }));

// `label` is that of a choice in `group`, or null for a new one. `save(change, news)` stores a change.
export function choiceForm(board, group, label, save, close) {
  const isNew = label === null;
  const old = isNew ? { label: "" } : itemAt(board.choices, [...group, label]);
  const refusal = refusalLine();
  const name = element("input", { maxlength: board.longest_label, autocomplete: "off", dir: "auto" });
  const kind = element("select", {}, option("", "Says a message"), ...board.actions.map((each) => option(each, actionWords(each))));
  const say = element("textarea", { maxlength: board.longest_message, rows: 2, dir: "auto" });
  const urgent = element("input", { type: "checkbox" });
  const where = element("select", {}, ...destinations(board.choices, isNew ? null : [...group, label]));
  const groupName = element("input", { maxlength: board.longest_label, autocomplete: "off", dir: "auto" });
  const outcome = element("p", { class: "quiet" });
  const parts = {
    kind: field("What it does", kind),
    say: field("Message, if it is more than the label", say),
    urgent: tickBox(old.choices ? "Urgent: every message in it also calls someone" : "Urgent: it also calls someone", urgent),
    groupName: field("Name of the new group", groupName),
  };
  [name.value, say.value, urgent.checked, where.value] = [old.label, old.say ?? "", Boolean(old.urgent), JSON.stringify(group)];

  const parent = () => (where.value === NEW_GROUP ? group : JSON.parse(where.value));
  const destination = () => (where.value === NEW_GROUP ? [...group, oneLine(groupName)] : parent());

  function edited(item) {
    const made = { ...item, label: oneLine(name), ...(kind.value ? { action: kind.value } : {}) };
    delete made.say;
    delete made.urgent;
    if (isMessage(made) && oneLine(say)) made.say = oneLine(say);
    // A choice that leaves an urgent group must not stop calling unnoticed.
    const staysUrgent = !isNew && isInUrgentGroup(board.choices, group) && !isInUrgentGroup(board.choices, parent());
    if (canBeUrgent(made) ? urgent.checked || staysUrgent : item.urgent) made.urgent = true;
    return made;
  }

  function update() {
    const made = edited(old);
    parts.kind.hidden = !isNew;
    parts.say.hidden = !isMessage(made);
    parts.urgent.hidden = !canBeUrgent(made);
    parts.groupName.hidden = where.value !== NEW_GROUP;
    const calls = made.urgent || isInUrgentGroup(board.choices, parent()) ? ", and call someone" : "";
    const message = made.say ?? usualMessage([...destination(), made.label]);
    outcome.textContent = isMessage(made) && made.label ? `The device will say “${message}”${calls}.` : "";
  }

  // The list that holds the choice, in a board that another phone may have changed meanwhile.
  function siblingsIn(choices) {
    const siblings = itemAt(choices, group)?.choices;
    const index = isNew ? siblings?.length : siblings?.findIndex((each) => each.label === label);
    if (!(index >= 0)) throw new Error("This choice or its group is no longer on the board. Tap Cancel.");
    return [siblings, index];
  }

  function apply(choices) {
    const [siblings, index] = siblingsIn(choices);
    const made = edited(siblings[index] ?? old);
    if (where.value === NEW_GROUP) siblings[index] = { label: oneLine(groupName), choices: [made] };
    else if (where.value === JSON.stringify(group)) siblings[index] = made;
    else {
      const target = itemAt(choices, parent())?.choices;
      if (!target) throw new Error("That group is no longer on the board. Choose another.");
      siblings.splice(index, 1);
      target.push(made);
    }
  }

  function submit() {
    if (!oneLine(name)) return "Give it a label.";
    if (where.value === NEW_GROUP && !oneLine(groupName)) return "Give the new group a name.";
    return save(apply, `“${oneLine(name)}” is saved.`);
  }

  function remove(choices) {
    const [siblings, index] = siblingsIn(choices);
    siblings.splice(index, 1);
  }

  const saver = button("Save", refusal, submit, { class: "main" });
  const remover = button("Remove", refusal, () => save(remove, `“${label}” is removed. Undo brings it back.`));
  const form = element(
    "div",
    { class: "stack", role: "group", "aria-labelledby": "board-form-title" },
    element("h3", { id: "board-form-title", tabindex: -1 }, isNew ? "A new choice" : `Change “${label}”`),
    element("div", { class: "beside" }, field("Label", name), button("Hear", refusal, () => hear(oneLine(name)))),
    parts.kind,
    parts.say,
    parts.urgent,
    field("Group", where),
    parts.groupName,
    outcome,
    refusal,
    element("div", { class: "row actions" }, saver, button("Cancel", refusal, close), ...(isNew ? [] : [remover])),
  );
  // A message that only repeats its label follows it, or the person would say the old word.
  let typed = name.value;
  name.addEventListener("input", () => {
    if (say.value && say.value === typed) say.value = name.value;
    typed = name.value;
  });
  name.addEventListener("keydown", (event) => event.key === "Enter" && saver.click());
  form.addEventListener("input", update);
  update();
  return form;
}

// Every group but those inside the choice that is being moved.
function destinations(choices, own) {
  const isOutside = (place) => !own?.every((label, n) => place[n] === label);
  const groups = [...walk(choices)].filter(([item, place]) => item.choices && isOutside(place));
  const options = groups.map(([, place]) => option(JSON.stringify(place), place.join(" › ")));
  return [option("[]", "None: at the top of the board"), ...options, option(NEW_GROUP, "A new group…")];
}
