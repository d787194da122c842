// What is asked before the cues start: whether to interrupt the person, and whether the speaker is heard.

import { ask } from "./link.js";
import { byId, confirmFirst, enable, onPress } from "./view.js";

const SAMPLE_MS = 2000; // About as long as the device's sample lasts.

const dialog = byId("listen");
let playing = 0;

// Resolves to whether the person may be given cues. It ends their question, if the carer says so.
export async function mayInterrupt({ question, is_confirming } = {}) {
  if (!question && !is_confirming) return true;
  const answering = question?.by === "board" ? "choosing or spelling something to say" : "answering a question";
  const doing = question ? answering : "perhaps waking the switch, to call or to say something";
  const text = `They are ${doing}. If you go on, that is stopped before they have finished.`;
  if (!(await confirmFirst("Interrupt the person?", text, "Interrupt them"))) return false;
  await ask({ stop: true });
  return true;
}

// Resolves to "heard" or "unheard", or to "" if the carer gave no answer.
export function askIfHeard() {
  dialog.returnValue = "";
  dialog.showModal();
  playSample();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

// Nobody can answer before the sample has been played.
async function playSample() {
  const allowAnswers = (allowed) => ["heard", "unheard"].forEach((id) => enable(byId(id), allowed));
  allowAnswers(false);
  clearTimeout(playing);
  const refusal = await ask({ round: { speaker: "play" } });
  byId("refusal").textContent = refusal;
  if (refusal) dialog.close();
  else playing = setTimeout(() => allowAnswers(true), SAMPLE_MS);
}

for (const answer of ["heard", "unheard"]) onPress(byId(answer), () => dialog.close(answer));
onPress(byId("replay"), playSample);
onPress(byId("not-now"), () => dialog.close());
