// What a file in Open Board Format would bring, shown before anything changes.

import { counted, isMessage, walk } from "./board-tree.js";
import { button, field, refusalLine } from "./section.js";
import { element } from "./view.js";

// Other apps have none of these. A call is not among them, since the device puts that back.
const ABILITIES = [
  ["their urgent choices", (item) => item.urgent],
  ["spelling", (item) => item.action === "spell" || item.letters],
  ["their own way into standby", (item) => item.action === "sleep"],
];
const has = (choices, test) => [...walk(choices)].some(([item]) => test(item));

// `save(change, news, phrases)` stores a change.
export function importForm(board, fileName, { choices, phrases, notes }, save, close) {
  const refusal = refusalLine();
  const name = element("input", { maxlength: board.longest_label, autocomplete: "off", dir: "auto" });
  name.value = fileName.replace(/\.\w+$/, "").slice(0, board.longest_label);

  function addAsGroup() {
    const label = name.value.trim();
    if (!label) return "Give the new group a name.";
    // In a group, a message with no words of its own would begin with the group's name.
    const inner = structuredClone(choices);
    for (const [item, place] of walk(inner)) if (isMessage(item)) item.say ??= place.join(": ");
    return save((top) => top.push({ label, choices: inner }), `“${label}” is added.`);
  }

  const replace = () => save((top) => top.splice(0, top.length, ...choices), "The board is replaced. Undo brings the old one back.", phrases);
  const lost = ABILITIES.filter(([, test]) => has(board.choices, test) && !has(choices, test)).map(([words]) => words);
  const warning = `If you replace the board, the person loses ${new Intl.ListFormat("en-GB").format(lost)}. “Add as a group” takes nothing away.`;
  return element(
    "div",
    { class: "stack", role: "group", "aria-labelledby": "board-form-title" },
    element("h3", { id: "board-form-title", tabindex: -1 }, `${fileName}: ${counted([...walk(choices)].length, "choice")}`),
    element("p", {}, `At its top: ${choices.map((item) => item.label).join(", ")}.`),
    notes.length
      ? element("ul", { class: "points", "aria-label": "What does not come over" }, ...notes.map((note) => element("li", {}, note)))
      : element("p", {}, "Every button comes over."),
    ...(lost.length ? [element("p", { class: "caution", "data-tone": "check" }, warning)] : []),
    field("Name of the new group", name),
    refusal,
    element(
      "div",
      { class: "row actions" },
      button("Add as a group", refusal, addAsGroup, { class: "main" }),
      button("Replace the board", refusal, replace),
      button("Cancel", refusal, close),
    ),
  );
}
