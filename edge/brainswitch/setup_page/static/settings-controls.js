// A control for each kind of setting: its `nodes`, `get` and `set` of its value, and `words` for a value.

import { field, tickBox } from "./section.js";
import { element } from "./view.js";

const USUAL_NIGHT = "22:00-07:00";
const LOWEST_VOLUME = 5; // At 0 the person would hear nothing.

function hours({ title }) {
  const isOn = element("input", { type: "checkbox" });
  const [from, to] = [element("input", { type: "time" }), element("input", { type: "time" })];
  const times = element("div", { class: "pair" }, field("From", from), field("To", to));
  const split = (value) => value.match(/\d+:\d+/g).map((time) => time.padStart(5, "0"));
  isOn.addEventListener("input", () => (times.hidden = !isOn.checked));
  return {
    nodes: [tickBox(title, isOn), times],
    get: () => (isOn.checked ? `${from.value}-${to.value}` : null),
    set(value) {
      [from.value, to.value] = split(value ?? USUAL_NIGHT);
      times.hidden = !(isOn.checked = value !== null);
    },
    words: (value) => (value ? split(value).join(" to ") : "none"),
  };
}

function list(row) {
  const select = element("select");
  let options = [];
  return {
    nodes: [field(row.title, select)],
    get: () => JSON.parse(select.value),
    set(value, fresh) {
      options = fresh.options;
      select.replaceChildren(...options.map(([each, text]) => element("option", { value: JSON.stringify(each) }, text)));
      select.value = JSON.stringify(value);
    },
    words: (value) => options.find(([each]) => each === value)?.[1] ?? value,
  };
}

function slider({ title }) {
  const input = element("input", { type: "range", min: LOWEST_VOLUME, max: 100, "aria-label": title });
  const number = element("span", { "aria-hidden": true });
  input.addEventListener("input", () => (number.textContent = input.value));
  return {
    nodes: [element("label", { class: "field" }, element("span", { class: "row spread" }, title, number), input)],
    get: () => Number(number.textContent),
    set: (value) => (input.value = number.textContent = value),
    words: String,
  };
}

function lines({ title }) {
  const area = element("textarea", { rows: 3, dir: "auto", autocapitalize: "words" });
  return {
    nodes: [field(title, area)],
    get: () => [...new Set(area.value.split(/[\n,]/).map((line) => line.trim()).filter(Boolean))],
    set: (value) => (area.value = value.join("\n")),
    words: (value) => value.join(", ") || "none",
  };
}

function tick({ title, off_on: [off, on] }) {
  const box = element("input", { type: "checkbox" });
  return {
    nodes: [tickBox(title, box)],
    get: () => (box.checked ? on : off),
    set: (value) => (box.checked = value === on),
    words: (value) => (value === on ? "on" : "off"),
  };
}

export const CONTROLS = { hours, list, slider, lines, tick, consent: tick };
