// The last minute of effort, against the line that it must pass.

import { level } from "./level.js";
import { byId, draw } from "./view.js";

const CONTACTS = { closed: "Pressed", armed: "Waiting for a second effort" };
const [WIDTH, HEIGHT] = [240, 100];

export function showEffort({ trace, score, threshold, contact, not_pressed, has_model }) {
  byId("effort").hidden = !has_model;
  byId("contact").dataset.contact = contact;
  const reading = score === null ? "No reading" : `${score < threshold ? "Under" : "Over"} the line`;
  draw(byId("contact"), CONTACTS[contact] ?? reading);
  const legend = "An effort lifts the curve over the dashed line. A large dot is a press.";
  draw(byId("why"), not_pressed ? `Over the line, but no press: ${not_pressed}.` : legend);

  const stretches = [[]];
  const marks = [];
  trace.forEach(([margin, pressed], index) => {
    if (margin === null) return stretches.push([]);
    const point = [WIDTH - trace.length + index + 1, (HEIGHT * (1 - level(margin))).toFixed(1)];
    stretches.at(-1).push(point);
    if (pressed) marks.push(point);
  });
  const lines = stretches.filter((points) => points.length);
  const line = (points) => `M${points.join("L")}`;
  const dots = (points) => points.map((point) => `M${point}h0`).join("");
  const area = (points) => `${line(points)}V${HEIGHT}H${points[0][0]}Z`;
  byId("curve").setAttribute("d", lines.map(line).join(""));
  byId("area").setAttribute("d", lines.map(area).join(""));
  byId("marks").setAttribute("d", dots(marks));
  byId("now").setAttribute("d", dots(stretches.at(-1).slice(-1)));
}
