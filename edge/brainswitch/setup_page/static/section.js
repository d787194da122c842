// Parts for a section of the set-up page.

import { element, holdTaps } from "./view.js";

export function section(id, title, ...children) {
  const heading = element("h2", { id: `${id}-title` }, title);
  return element("section", { id, class: "card", "aria-labelledby": heading.id }, heading, ...children);
}

// A place for what went wrong, to put beside the buttons that it is about.
export const refusalLine = () => element("p", { class: "refusal", role: "alert" });

// `act` may take its time. What it resolves to, or throws, is shown in `refusal`.
export function button(label, refusal, act, attributes = {}) {
  const node = element("button", { type: "button", ...attributes }, label);
  node.addEventListener("click", async () => {
    if (node.getAttribute("aria-disabled") === "true") return;
    holdTaps();
    try {
      refusal.textContent = (await act()) ?? "";
    } catch (error) {
      refusal.textContent = error.message;
    }
  });
  return node;
}

export const field = (label, input) => element("label", { class: "field" }, label, input);
export const tickBox = (label, input) => element("label", { class: "row tick" }, input, label);
export const steps = (...texts) => element("ol", { class: "steps" }, ...texts.map((text) => element("li", {}, text)));
