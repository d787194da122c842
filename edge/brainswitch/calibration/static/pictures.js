// Each cue's picture, on a canvas from -100 to 100 across and from -60 to 60 down.

import { shape } from "./view.js";

const LETTERS = "ABCDEFGHILMNOPRSTW";
// None of these is the same as its mirror image, however it is turned.
const FIGURES = [
  [[0, -1], [1, -1], [-1, 0], [0, 0], [0, 1]],
  [[-1, -1], [0, -1], [0, 0], [0, 1], [1, 1]],
  [[-1, -1], [0, -1], [-1, 0], [0, 0], [-1, 1]],
  [[-1, -1], [-1, 0], [0, 0], [1, 0], [1, 1], [1, -1]],
];
const BLOCK = 15;

const pick = (choices) => choices[Math.floor(Math.random() * choices.length)];
const stroke = (d, style = "") => [shape("path", { class: `stroke ${style}`, d })];
const cross = () => stroke("M-10 0H10M0-10V10", "thin");
const ring = (radius, style) => shape("circle", { class: style, r: radius });

const PICTURES = {
  go: () => stroke("M0-30 30 0 0 30-30 0Z"),
  task: () => [ring(36, "stroke"), ring(20, "solid")],
  rest: () => [ring(36, "stroke")],
  left: () => stroke("M40 0H-40M-14-27-41 0-14 27"),
  right: () => stroke("M-40 0H40M14-27 41 0 14 27"),
  rotation: () => {
    const [cells, angle] = [pick(FIGURES), pick([0, 45, 90, 135])];
    const turned = `rotate(${angle + pick([90, 135, 180, 225])}) scale(${pick([1, -1])} 1)`;
    return [figure(cells, -40, `rotate(${angle})`), figure(cells, 40, turned)];
  },
  words: (letter) => [shape("text", { class: "letter" }, letter)],
};

function figure(cells, x, transform) {
  const size = { class: "block", width: BLOCK, height: BLOCK };
  const corner = (cell) => (cell - 0.5) * BLOCK;
  const blocks = cells.map(([column, row]) => shape("rect", { ...size, x: corner(column), y: corner(row) }));
  return shape("g", { transform: `translate(${x}) ${transform}` }, ...blocks);
}

// The shapes of a fresh picture, the words that stand for it, and its letter.
export function picture({ label, title }) {
  const letter = pick(LETTERS);
  const words = label === "words" ? `${title} with ${letter}` : title;
  return { shapes: (PICTURES[label] ?? cross)(letter), words, letter };
}

// What a light has inside it: the picture of a task that needs one, or else a dot to look at.
export function lightPicture(labels, letter = pick(LETTERS)) {
  const label = ["rotation", "words"].find((each) => labels.includes(each));
  return label ? PICTURES[label](letter) : [ring(5, "solid")];
}
