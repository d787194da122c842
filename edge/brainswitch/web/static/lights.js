// Flickering lights. Calibration and the person's screen both draw them here, so that the person
// meets in a question just what their model was trained on.

import { confirmFirst, element, shape } from "./view.js";

const SQUARE = 10;
// These three were chosen by judgement. A frame is late if it takes longer than the first, or than
// half a cycle of the fastest light, which would then show as a slower one.
const LATE_FRAME_MS = 25;
const MAX_LATE_SHARE = 0.05;
const LONGEST_FRAME_MS = 100;

// Resolves to whether a carer wants lights that were stopped to run again.
export function confirmLights() {
  const text = "Someone stopped them, perhaps because the person seemed unwell. Flicker can cause a seizure. Find out why first, and ask the person.";
  return confirmFirst("Allow the lights again?", text, "Allow them");
}

function chequers() {
  const squares = [];
  for (let column = 0; column < 200 / SQUARE; column++) {
    for (let row = column % 2; row < 120 / SQUARE; row += 2) {
      squares.push(`M${column * SQUARE - 100} ${row * SQUARE - 60}h${SQUARE}v${SQUARE}h-${SQUARE}z`);
    }
  }
  return squares.join("");
}

// Unlit lights round a cross, at which the person looks to rest. Each is a chequered border round
// its `shapes`, with its `caption` beside it. The rates alone settle their places.
export function arrangeLights(lights) {
  const [cross, ...cells] = [
    shape("svg", { class: "cross", viewBox: "-12 -12 24 24", "aria-hidden": true }, shape("path", { d: "M-10 0H10M0-10V10" })),
    ...[...lights].sort((one, other) => one.rate_hz - other.rate_hz).map(lightCell),
  ];
  return element("div", { class: "lights", "data-count": lights.length }, cross, ...cells);
}

function lightCell({ rate_hz, shapes, caption }) {
  const border = shape("path", { class: "flicker", d: chequers(), "data-hz": rate_hz });
  const ground = shape("rect", { class: "ground", x: -80.3, y: -40.3, width: 160.6, height: 80.6 });
  const light = shape("svg", { viewBox: "-100 -60 200 120", "aria-hidden": true }, border, ground, ...shapes);
  return element("div", { class: "light" }, light, element("div", { class: "caption" }, ...caption));
}

// One run of the lights. Each follows a sine wave sampled at every frame, which gives its rate on a
// screen whose own is no multiple of it. They go out by themselves after `longest_s`, or when they
// leave the page. `onDropped` is called at each frame once too many in `length_s` have been late.
export class Flicker {
  drawn_s = 0;
  isLit = true;
  #borders;

  constructor(lights, { length_s, longest_s = Infinity, onDropped }) {
    this.#borders = [...lights.querySelectorAll(".flicker")];
    const rates_hz = this.#borders.map((border) => Number(border.dataset.hz));
    const lateAfter_ms = Math.min(LATE_FRAME_MS, 500 / Math.max(...rates_hz));
    let [first_ms, last_ms, late_ms] = [null, null, 0];
    const frame = (time_ms) => {
      if (!this.isLit || !lights.isConnected) return;
      const took_ms = time_ms - (last_ms ?? time_ms);
      [first_ms, last_ms] = [first_ms ?? time_ms, time_ms];
      if (took_ms > lateAfter_ms) late_ms += took_ms;
      if (took_ms > LONGEST_FRAME_MS || late_ms > MAX_LATE_SHARE * 1000 * length_s) onDropped();
      if (!this.isLit || time_ms - first_ms > 1000 * longest_s) return this.stop();
      this.drawn_s = (time_ms - first_ms) / 1000;
      this.#borders.forEach((border, index) => {
        border.style.opacity = 0.5 + 0.5 * Math.sin((2 * Math.PI * rates_hz[index] * time_ms) / 1000);
      });
      requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
  }

  stop() {
    this.isLit = false;
    for (const border of this.#borders) border.style.opacity = "";
  }
}
