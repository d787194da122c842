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
const SQUARE = 10;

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

// The shapes of a fresh picture, and the words that stand for it.
export function picture({ label, title }) {
  const letter = pick(LETTERS);
  const words = label === "words" ? `${title} with ${letter}` : title;
  return { shapes: (PICTURES[label] ?? cross)(letter), words };
}

// A chequered border that flickers until it leaves the page. Its light follows a sine wave sampled
// at each frame, which gives the rate on a screen whose own is no multiple of it.
export function flickering(rate_hz) {
  const squares = [];
  for (let column = 0; column < 200 / SQUARE; column++) {
    for (let row = column % 2; row < 120 / SQUARE; row += 2) {
      squares.push(`M${column * SQUARE - 100} ${row * SQUARE - 60}h${SQUARE}v${SQUARE}h-${SQUARE}z`);
    }
  }
  const board = shape("path", { class: "flicker", d: squares.join("") });
  const frame = (time_ms) => {
    if (!board.isConnected) return;
    board.style.opacity = 0.5 + 0.5 * Math.sin((2 * Math.PI * rate_hz * time_ms) / 1000);
    requestAnimationFrame(frame);
  };
  requestAnimationFrame(frame);
  return [board, shape("rect", { class: "ground", x: -80.3, y: -40.3, width: 160.6, height: 80.6 })];
}
