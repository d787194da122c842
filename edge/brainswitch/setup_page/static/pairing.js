// Pairing another phone, and cancelling the old links.

import { address, exchange, useToken } from "./link.js";
import { button, refusalLine, section } from "./section.js";
import { confirmFirst, element } from "./view.js";

const refusal = refusalLine();
const news = element("p", { role: "status" });
const code = element("div", { id: "code", class: "stack", hidden: "" });
const toggle = button("Pair another phone", refusal, () => (code.hidden ? showCode() : hideCode()), { class: "main" });
const paired = element(
  "div",
  { class: "stack" },
  element("p", {}, "A paired phone can work the switch and read what the person says. Pair only people you trust."),
  code,
  element("div", { class: "row actions" }, toggle, button("Unpair all other phones", refusal, revoke)),
);
const unpaired = element("p", {}, "This page opens only on the device itself. To use a phone, ask whoever installed it.");

export const card = section("pairing", "Phones", paired, unpaired, news, refusal);

let screenIsOpen = false;

export function show({ can_pair, screen }) {
  screenIsOpen = screen.is_open;
  paired.hidden = !can_pair;
  unpaired.hidden = can_pair;
}

// The code is a key, so it is on the screen only when it is asked for.
async function showCode() {
  const { link } = await exchange("/pairing");
  code.replaceChildren(
    element("img", { src: address("/pairing.svg"), alt: "The QR code of the link below" }),
    element("p", {}, "Join the other phone to this Wi-Fi, and point its camera at the code."),
    element("code", {}, link),
  );
  code.hidden = false;
  toggle.textContent = "Hide the code";
}

function hideCode() {
  code.hidden = true;
  code.replaceChildren();
  toggle.textContent = "Pair another phone";
}

async function revoke() {
  const warning = "Their pages stop working, and sound no calls, until you pair them again. This page stays paired.";
  const screen = screenIsOpen ? " The person's screen stops too. If they need it, they cannot answer or call until it is paired again." : "";
  if (!(await confirmFirst("Unpair all other phones?", warning + screen, "Unpair them"))) return;
  useToken((await exchange("/pairing/revoke", {})).token);
  hideCode();
  news.textContent =
    "The old links no longer work. Replace this phone's bookmark or home-screen icon, " +
    "and remove any notification address that should get no more calls.";
}
