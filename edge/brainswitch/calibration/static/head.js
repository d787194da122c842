// The head map: each electrode in its place, how it is doing, and what to do about it.

import { byId, draw, element, icon, shape, showSensors } from "./view.js";

const RADIUS = 100;
const [WIDEST, TALLEST] = [34, 17];

export function showFitting({ head, sensors, faults }) {
  const eeg = sensors.find(({ name }) => name === "EEG");
  const tones = new Map(eeg?.parts.map(({ name, tone }) => [name, tone]));
  const placed = new Map(head.map((each) => [each.name, each]));
  byId("map").hidden = byId("places").hidden = !head.length;
  const electrodes = head.map((each) => ({ ...each, tone: tones.get(each.name) ?? "waiting" }));
  draw(byId("head"), electrodes, drawHead);
  const failing = faults.filter(({ channel }) => placed.has(channel)).map(({ channel }) => channel);
  const summary = failing.length ? `Marked: ${failing.join(", ")}.` : "None is marked.";
  byId("head").setAttribute("aria-label", `The electrodes on the head. ${summary}`);
  draw(byId("sites"), head, () => head.map(siteRow));
  draw(byId("faults"), faults, () => faults.map((each) => faultRow(each, placed.get(each.channel))));
  // The map has said it for those that it shows.
  const unplaced = (sensor) => sensor.parts.filter(({ name }) => sensor !== eeg || !placed.has(name));
  showSensors(sensors.map((sensor) => ({ ...sensor, parts: unplaced(sensor) })));
}

function drawHead(electrodes) {
  const label = (x, y, text) => shape("text", { x, y }, text);
  const ear = (cx) => shape("ellipse", { class: "skull", cx, rx: 8, ry: 18 });
  const width = Math.min(WIDEST, ...gaps(electrodes).map((gap) => RADIUS * gap - 2));
  return [
    shape("path", { class: "skull", d: "M-12-98 0-114 12-98" }),
    ear(-102),
    ear(102),
    shape("circle", { class: "skull", r: RADIUS }),
    shape("path", { class: "guide", d: "M-100 0H100M0-100V100" }),
    label(0, -121, "Nose"),
    label(-111, 36, "Left"),
    label(111, 36, "Right"),
    ...electrodes.map((each) => drawElectrode(each, Math.max(width, 12))),
  ];
}

// Between neighbours in a row, in head radii.
function gaps(electrodes) {
  const beside = (one, other) => one.x < other.x && RADIUS * Math.abs(one.y - other.y) < TALLEST;
  return electrodes.flatMap((one) =>
    electrodes.filter((other) => beside(one, other)).map((other) => other.x - one.x),
  );
}

// A failing one is filled in, so that it does not depend on colour.
function drawElectrode({ site, x, y, tone }, width) {
  const height = Math.min(TALLEST, width);
  const place = { "data-tone": tone, transform: `translate(${RADIUS * x} ${-RADIUS * y})` };
  const body = shape("rect", { x: -width / 2, y: -height / 2, width, height, rx: height / 2 });
  const size = { "font-size": Math.min(11, width / 2.4) };
  return shape("g", { ...place, ...size }, body, shape("text", {}, site));
}

const called = ({ name, site }) => (name === site ? name : `${site} (input ${name.slice(2)})`);

function siteRow(place) {
  return element("li", {}, element("strong", {}, called(place)), `: ${place.where.toLowerCase()}`);
}

function faultRow({ channel, fault, remedy }, place) {
  const name = place ? called(place) : channel;
  const title = name ? `${name}: ${fault}` : fault[0].toUpperCase() + fault.slice(1);
  const words = [element("strong", {}, title), place ? `${place.where}. ${remedy}` : remedy];
  const tone = channel ? "check" : "stop";
  return element("li", { "data-tone": tone }, icon(tone), element("div", {}, ...words));
}
