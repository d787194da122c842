// Parts that the pages share. Whatever comes from the device is only ever set as text.

import { address, ask } from "./link.js";

const SVG = "http://www.w3.org/2000/svg";
const SETTLE_MS = 700;
const SLIGHT_MOVE_PX = 12;
const drawn = new WeakMap();
const settling = new WeakMap();

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

// The shapes are part of the page, since the one for a lost device cannot be fetched from it.
export function icon(name) {
  const use = shape("use", { href: `#icon-${name}` });
  return shape("svg", { class: "icon", "aria-hidden": true }, use);
}

const icons = await (await fetch("/static/icons.svg")).text();
const symbols = new DOMParser().parseFromString(icons, "image/svg+xml").querySelectorAll("symbol");
document.body.append(shape("svg", { class: "unseen", "aria-hidden": true }, ...symbols));
for (const link of document.querySelectorAll("nav a")) link.href = address(link.pathname);

// Only on a change, so that a screen reader does not repeat itself four times a second.
export function draw(node, content, make = (text) => [text]) {
  const key = JSON.stringify(content);
  if (drawn.get(node) !== key) node.replaceChildren(...make(content));
  drawn.set(node, key);
}

export function showHeadline(headline) {
  const node = byId("headline");
  node.dataset.tone = headline.tone;
  draw(node, headline, ({ tone, title, meaning, notes = [] }) => {
    document.title = `${title} · brainswitch`;
    const list = element("ul", {}, ...notes.map((note) => element("li", {}, note)));
    const words = element("div", {}, element("h1", {}, title), element("p", {}, meaning));
    if (notes.length) words.append(list);
    return [icon(tone), words];
  });
}

export function showLost(refused, meaning) {
  const remedy = refused
    ? "This link is no longer valid. Pair this phone again, from Set-up on a phone that works."
    : "Check its power and the network. This page keeps trying.";
  showHeadline({ tone: "lost", title: "No contact with the device", meaning, notes: [remedy] });
}

export function showSensors(sensors) {
  draw(byId("sensors"), sensors, () => sensors.map(sensorRow));
}

function sensorRow({ name, tone, text, advice, parts }) {
  const verdict = element("span", { class: "verdict", "data-tone": tone }, icon(tone), text);
  const chips = parts.map(({ name, tone, fault }) => {
    const content = fault ? [icon("check"), `${name}: ${fault}`] : [name];
    return element("li", { "data-tone": tone }, ...content);
  });
  return element(
    "li",
    { class: "sensor" },
    element("div", { class: "row spread" }, element("span", {}, name), verdict),
    element("p", { class: "quiet" }, advice),
    element("ul", { class: "row parts" }, ...chips),
  );
}

// A button is never truly disabled, as it would lose the keyboard's place.
export function enable(button, enabled) {
  button.setAttribute("aria-disabled", !enabled);
}

// The second half of a double tap must not land on whatever has taken the first button's place.
export function holdTaps(part = document.body) {
  part.classList.add("settling");
  clearTimeout(settling.get(part));
  settling.set(part, setTimeout(() => part.classList.remove("settling"), SETTLE_MS));
}

// A part that changes its height moves the buttons below it, perhaps from under a finger.
export function holdTapsOnResize(node) {
  let height = node.offsetHeight;
  new ResizeObserver(() => {
    if (Math.abs(node.offsetHeight - height) > SLIGHT_MOVE_PX) holdTaps();
    height = node.offsetHeight;
  }).observe(node);
}

// Resolves to whether the carer said yes.
export function confirmFirst(title, text, yesLabel) {
  const [yes, no] = [element("button", { class: "main" }, yesLabel), element("button", { autofocus: "" }, "Cancel")];
  const parts = [element("h2", {}, title), element("p", {}, text), yes, no];
  const dialog = element("dialog", { "aria-label": title }, element("div", { class: "stack" }, ...parts));
  onPress(yes, () => dialog.close("yes"));
  onPress(no, () => dialog.close());
  document.querySelector("main").append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    }),
  );
}

// `makeRequest` may do something of its own, take its time, and give nothing to ask of the device.
export function onPress(button, makeRequest) {
  button.addEventListener("click", async () => {
    if (button.getAttribute("aria-disabled") === "true") return;
    holdTaps();
    const request = await makeRequest();
    if (request) byId("refusal").textContent = await ask(request);
  });
}

export function ago(age_s, { seconds = true } = {}) {
  if (age_s < (seconds ? 5 : 60)) return "just now";
  if (age_s < 60) return `${5 * Math.floor(age_s / 5)} s ago`;
  return age_s < 3600 ? `${Math.floor(age_s / 60)} min ago` : `${Math.floor(age_s / 3600)} h ago`;
}

// A choice of this browser's own. Where nothing may be stored, it lasts as long as the page.
export function preference(key, value) {
  try {
    value = JSON.parse(localStorage.getItem(key)) ?? value;
  } catch {}
  return {
    get: () => value,
    set(chosen) {
      value = chosen;
      try {
        localStorage.setItem(key, JSON.stringify(chosen));
      } catch {}
    },
  };
}
