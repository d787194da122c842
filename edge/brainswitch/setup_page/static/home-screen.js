// How to put the page on the home screen. Over plain HTTP no browser lets a page offer that itself.

import { section, steps } from "./section.js";
import { element } from "./view.js";

export const card = section(
  "home-screen",
  "Put it on the home screen",
  steps(
    "Open Status, at the top of this page.",
    "On an iPhone, tap Share. On Android, open the browser's menu.",
    "Tap “Add to Home Screen”.",
  ),
  element("p", { class: "quiet" }, "The icon keeps this phone's link. Add it again after phones have been unpaired."),
);

card.hidden = matchMedia("(display-mode: standalone)").matches;
