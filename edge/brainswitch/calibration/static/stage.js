// The cues, each reported once it is on the screen; and in practice, the person's feedback.

import { level } from "./level.js";
import { arrangeLights, Flicker } from "./lights.js";
import { ask, deviceClock } from "./link.js";
import { lightPicture, picture } from "./pictures.js";
import { sound } from "./tunes.js";
import { byId, draw, element, icon } from "./view.js";

let stepShown = null;
let droppedFrames = false;
let hits = 0;
// The letter that the person was last given, which its light then shows.
let letter;

export function minutes(seconds) {
  return `${Math.max(1, Math.round(seconds / 60))} min`;
}

export function showStage(round) {
  const { step, recorded, rejected, trials, left_s } = round;
  draw(byId("count"), `${recorded + rejected} of ${trials} · ${minutes(left_s)} left`);
  Object.assign(byId("progress"), { max: trials, value: recorded + rejected });
  draw(byId("slow"), round.rejection_note);
  if (step.number === stepShown) return;
  stepShown = step.number;
  // A hidden page gets no frames, and so reports no cue.
  requestAnimationFrame(() => {
    if (step.number !== stepShown) return;
    const dropped_frames = droppedFrames;
    droppedFrames = false;
    present(round);
    // The frame drawn now reaches the screen as the next one begins.
    requestAnimationFrame((time_ms) => {
      ask({ round: { action: "shown", step: step.number, clock_s: deviceClock(time_ms), dropped_frames } });
    });
  });
}

export function clearStage() {
  byId("picture").replaceChildren();
  byId("lights").replaceChildren();
  byId("stage").dataset.cue = stepShown = "";
}

function present(round) {
  const { step, cues, warning, sounds_on_device } = round;
  const { shapes, title, instruction, tune, said } = scene(step, cues);
  byId("picture").replaceChildren(...shapes);
  if (warning) showLights(round);
  byId("title").textContent = title;
  byId("instruction").textContent = instruction;
  byId("stage").dataset.cue = step.label;
  if (!sounds_on_device) sound(tune, said, letter);
}

// All the lights run in every trial, rest included, as they do in an offer. So the model learns
// where the person looks, and not whether the screen flickers.
function showLights({ step, cues, lights: lit, trial_s }) {
  const lights = arrangeLights(
    lit.map(({ label, flicker_hz }) => ({
      rate_hz: flicker_hz,
      shapes: lightPicture([label], letter),
      caption: label === step.coming?.label ? ["Look at this light"] : [],
    })),
  );
  byId("lights").replaceChildren(lights);
  const onDropped = () => (droppedFrames = true);
  if (step.coming && !step.coming.flicker_hz) byId("instruction").append(" Look at the cross.");
  if (cues.some(({ label }) => label === step.label)) new Flicker(lights, { length_s: trial_s, onDropped });
}

function scene(step, cues) {
  const among = (label) => cues.some((cue) => cue.label === label);
  // Task and rest look and sound alike. Shapes to turn must be seen, so rest has them too.
  if (among(step.label)) {
    const { shapes } = picture({ label: among("rotation") ? "rotation" : "go" });
    return { shapes, title: "Now", instruction: "", tune: "go", said: "" };
  }
  const cue = step.coming ?? step;
  const { shapes, words, letter: given } = picture(cue);
  letter = given;
  const title = step.coming ? `Next: ${words}` : cue.label === "between" ? "" : words;
  return { shapes, title, instruction: cue.instruction, tune: cue.label, said: words };
}

export function showFeedback({ score: strongest, threshold, practice }) {
  const score = strongest === null ? null : (practice.score ?? strongest);
  const percent = score === null ? 0 : Math.round(100 * level(score - threshold));
  const words = score === null ? "no reading" : `${score < threshold ? "under" : "over"} the line`;
  byId("fill").style.width = `${percent}%`;
  byId("meter").setAttribute("aria-valuenow", percent);
  byId("meter").setAttribute("aria-valuetext", words);
  showTries(byId("tries"), practice);
  const count = practice.results.filter(Boolean).length;
  if (count > hits) sound("done");
  hits = count;
}

export function showTries(list, { results, tries }) {
  draw(list, [results, tries], () =>
    Array.from({ length: tries }, (_, index) => {
      const made = results[index] ? ["good", "Pressed"] : ["miss", "Missed"];
      const [name, words] = index < results.length ? made : ["empty", "Not tried"];
      return element("li", { class: name }, icon(name), element("span", { class: "unseen" }, words));
    }),
  );
}
