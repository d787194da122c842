// The set-up page. Each section is a module, and they appear in the order of this list.

import { alertOn, alertOnLoss } from "./alerts.js";
import { follow } from "./link.js";
import { byId, element, showLost } from "./view.js";
import "./notices.js";
import "./outage.js";

import * as board from "./board.js";
import * as settings from "./settings.js";
import * as pairing from "./pairing.js";
import * as notifications from "./notifications.js";
import * as homeScreen from "./home-screen.js";

// A section exports `card`, which section.js makes, and may export `show(state)`.
const SECTIONS = [board, settings, notifications, pairing, homeScreen];

const cards = SECTIONS.map(({ card }) => card);
const jumps = cards.filter((card) => !card.hidden).map((card) => element("a", { href: `#${card.id}` }, card.querySelector("h2").textContent));
byId("sections").append(element("p", { id: "jumps", class: "row" }, ...jumps), ...cards);

function show(state) {
  alertOn(state); // A call must reach a carer who is busy here.
  for (const section of SECTIONS) section.show?.(state);
  byId("headline").hidden = true;
  byId("sections").hidden = false;
  document.title = "Set-up · brainswitch";
}

follow(show, (refused) => {
  byId("headline").hidden = false;
  byId("sections").hidden = true;
  showLost(refused, "Nothing can be set up until it is back.");
  document.title = "No contact with the device · brainswitch";
  alertOnLoss();
});
