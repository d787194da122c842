// The set-up page. Each section is a module, and they appear in the order of this list.

import { alertOn, alertOnLoss } from "./alerts.js";
import { follow } from "./link.js";
import { byId, showLost } from "./view.js";
import "./notices.js";

import * as pairing from "./pairing.js";
import * as notifications from "./notifications.js";
import * as homeScreen from "./home-screen.js";

// A section exports `card`, which section.js makes, and may export `show(state)`.
const SECTIONS = [notifications, pairing, homeScreen];

byId("sections").append(...SECTIONS.map(({ card }) => card));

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
