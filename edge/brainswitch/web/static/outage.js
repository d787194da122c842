// The way to stop the notifications that say the person cannot call.

import { ask, onEachState } from "./link.js";
import { element, holdTaps } from "./view.js";

const button = element("button", {}, "I know: stop telling the phones");
const words = element("p", {}, "The phones are being told that the person cannot call.");
const banner = element("div", { id: "outage", class: "card", hidden: "" }, words, button);
document.getElementById("headline").after(banner);

button.addEventListener("click", () => {
  holdTaps();
  ask({ acknowledge_outage: true });
});
onEachState((state) => (banner.hidden = !(state.notifications?.outage_is_open && state.unable_s > 0)));
