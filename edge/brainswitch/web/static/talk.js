// Questions and the board. The device keeps the time: this page shows and sounds what it is told.

import { coveredTo_px } from "./alerts.js";
import { forgetCues, playCues } from "./cues.js";
import { confirmLights } from "./lights.js";
import { address, ask } from "./link.js";
import { inLanguage, latestSaid } from "./said.js";
import { ago, byId, confirmFirst, draw, element, enable, holdTaps, onPress, preference } from "./view.js";

const LONG_TEXT = 60;
const PRESENT_MS = 2000;
const START_MS = 5000;
const TITLES = { wake: "Is the person waking it?", open: "Is the person opening the board?" };
const CAPTIONS = { answer: "The answer", message: "The person says", urgent: "The person says, urgently", call: "The person called", unfinished: "Spelt, but not finished" };

export const speaksHere = preference("speak", true);
// No address tells where a screen is: even localhost may be far away, through a tunnel.
export const facesPerson = preference("faces-person", false);

let finishedWords = "";
let latestMessage = null; // It is null until the first state has come.
let [announced, confirmed, presentAt_ms] = [0, 0, 0];
let [startedAt_ms, askedHere, isLentToPerson, needsThisScreen, isInChallenge] = [-Infinity, false, false, false, false];

export function showTalk({ talk, screen, state, has_model }) {
  const { question, offer, said } = talk;
  // Between two offers of a challenge there is neither, and the stage must not blink.
  isInChallenge = offer ? offer.purpose !== "question" : !question && (talk.is_confirming || state === "asking");
  byId("stage").hidden = !question && !isInChallenge;
  byId("stop").hidden = !question;
  byId("talk").hidden = !has_model || Boolean(question && !said.length && !talk.device_is_silent);
  byId("starters").hidden = byId("other").hidden = Boolean(question);
  byId("silent").hidden = !talk.device_is_silent || screen.is_open || screen.lights.length > 0;
  const canStart = ["ready", "degraded", "standby"].includes(state);
  for (const id of ["ask", "board", "other"]) enable(byId(id), canStart);
  showStage(talk);
  showLatest(latestSaid(talk));
  revealMessage(said[0]);
  showSaid(said);
  showScreen(screen);
  playCues(talk.sounds, speaksHere.get());
  const isStarting = Date.now() - startedAt_ms < START_MS;
  askedHere = Boolean(question) && (askedHere || isStarting);
  isLentToPerson &&= askedHere || isStarting;
  needsThisScreen = talk.device_is_silent && !screen.is_open && !screen.lights.length;
}

// The device may have started again, and its numbers with it.
export function forgetTalk() {
  announced = confirmed = 0;
  forgetCues();
}

function showStage({ question, offer, draft, likeliest }) {
  const title = question?.by === "board" ? question.title || "The board" : "Your question";
  if (question || offer) draw(byId("stage-title"), question ? title : (TITLES[offer.purpose] ?? title));
  const spells = Boolean(question?.spells);
  byId("draft-caption").hidden = byId("guessing").hidden = !spells;
  byId("offer").classList.toggle("spelling", spells);
  // The context says what the offer continues, so it is the draft that gives way.
  byId("draft").hidden = !spells || Boolean(draft && draft === offer?.context);
  draw(byId("draft"), draft);
  draw(byId("kept-draft"), draft && !question ? `A draft is kept for the next spelling: “${draft}”` : "");
  draw(byId("context"), offer?.context ? `${offer.context}${spells ? "…" : ":"}` : "");
  showGuesses(draft, likeliest);
  const words = offer?.words ?? [];
  const isNow = offer?.phase === "now";
  const shares = offer?.shares ?? [];
  const which = words.length > 1 ? "one of these" : "this";
  const condition = spells ? "your message goes on this way" : `you want ${which}`;
  const asked = shares.length ? "Make the effort that is named with your choice now, or else rest" : `Make an effort now, if ${condition}`;
  const instruction = isNow ? asked : "Wait for the tone";
  byId("offer").dataset.phase = isNow ? "now" : "coming";
  byId("on-offer").hidden = !offer || offer.is_rest;
  byId("gone").style.width = `${isNow ? 100 * offer.gone : 0}%`;
  const spans = (own) => own.map((each) => inLanguage("span", each));
  const named = (share) => element("span", { class: "share" }, element("small", { dir: "auto" }, share.efforts.join(" / ")), ...spans(share.words));
  draw(byId("offered"), [words, shares], () => (shares.length ? shares.map(named) : spans(words)));
  draw(byId("instruction"), offer && !offer.is_rest ? instruction : "Rest, and wait");
  const options = question?.options ?? [];
  const isOffered = ({ text }) => !offer?.is_rest && (offer?.context === text || words.some((each) => each.text === text));
  draw(byId("options"), [options, words], () =>
    options.map((each) => inLanguage("li", each, isOffered(each) ? { "aria-current": true } : {})),
  );
}

function showGuesses(draft, likeliest) {
  finishedWords = draft.slice(0, draft.lastIndexOf(" ") + 1);
  draw(byId("likeliest"), likeliest, () => {
    if (likeliest.length) holdTaps(byId("likeliest"));
    return likeliest.map((text) => {
      const button = element("button", { dir: "auto" }, `${text.split(" ").at(-1)}?`);
      onPress(button, () => ({ guess: text }));
      return button;
    });
  });
}

function showLatest(line) {
  const shown = line && line.kind !== "call"; // A call has its own banner.
  draw(byId("latest"), shown ? { ...line, age_s: 0 } : null, () => {
    if (!shown) return [];
    const caption = line.withdrawn ? "The person took this back" : (CAPTIONS[line.kind] ?? "");
    const parts = [element("span", { class: "quiet" }, caption), element("strong", {}, saying(line)), line.note];
    return [element("div", { "data-kind": line.withdrawn ? "none" : line.kind, class: line.text.length > LONG_TEXT ? "long" : "" }, ...parts)];
  });
}

// The board stays open after a message, and on a phone its next offer and any warning would hide it.
function revealMessage(line) {
  const message = line?.kind === "message" ? line.text : "";
  if (message && latestMessage !== null && message !== latestMessage) byId("latest").scrollIntoView({ block: "nearest" });
  latestMessage = message;
}

const saying = (line) => inLanguage(line.withdrawn ? "s" : "span", line);

function showSaid(said) {
  const rows = said.map((line) => ({ ...line, age_s: 0, when: ago(line.age_s) }));
  draw(byId("said"), rows, () =>
    rows.map((line) => {
      const after = line.withdrawn ? " (taken back)" : line.kind === "unfinished" ? " (not finished)" : "";
      const what = element("span", line.kind === "none" ? { class: "quiet" } : {}, saying(line), after);
      return element("li", {}, what, element("span", { class: "quiet" }, line.when));
    }),
  );
}

function showScreen({ lights, is_open, is_stopped, may_flicker }) {
  byId("lights").hidden = !is_stopped && !(lights.length && may_flicker);
  byId("allow-lights").hidden = !is_stopped;
  byId("stop-lights").hidden = is_stopped;
  const stopped = "The flickering lights were stopped. They stay off until you allow them again.";
  draw(byId("lights-state"), is_stopped ? stopped : "A tap on the person's screen also stops the flickering lights.");
  draw(byId("screen-state"), is_open ? "The person's screen is open." : "");
}

// An offer counts only if it was before the person both before its start and after.
export function confirmOffer(offer) {
  const isCovered = document.hidden || document.querySelector("dialog[open]");
  if (isCovered || !(facesPerson.get() || isLentToPerson)) return void (announced = 0);
  // Warnings and the last message can push it off a small screen.
  if (offer?.phase === "coming" && offer.number !== announced) byId("offer").scrollIntoView({ block: "nearest" });
  if (offer && !isInView(byId("offered"))) return void (announced = 0);
  if (offer?.phase === "coming") announced = offer.number;
  const isNew = offer?.phase === "now" && offer.number === announced && announced !== confirmed;
  if (isNew) confirmed = announced;
  if (isNew || Date.now() - presentAt_ms > PRESENT_MS) {
    presentAt_ms = Date.now();
    ask({ shown: isNew ? confirmed : 0 });
  }
}

function isInView(node) {
  const { top, bottom } = node.getBoundingClientRect();
  return top >= Math.max(coveredTo_px(), 0) && bottom <= innerHeight;
}

async function start(request) {
  const waking = "They may be waking the switch, to call or to say something. If you go on, that is stopped.";
  if (isInChallenge && !(await confirmFirst("Interrupt the person?", waking, "Interrupt them"))) return null;
  // With no speaker the choices are only on this screen, and count only if the person sees them.
  if (needsThisScreen && !facesPerson.get()) {
    const text = "The device makes no sound, so the choices will be on this screen alone.";
    if (!(await confirmFirst("Can the person see this screen?", text, "Yes, they can see it"))) return null;
    isLentToPerson = true;
  }
  scrollTo(0, 0);
  startedAt_ms = Date.now();
  return request;
}

const typed = () => byId("choices").value.split("\n").map((line) => line.trim()).filter(Boolean);

onPress(byId("stop-lights"), () => ({ lights: false }));
onPress(byId("allow-lights"), async () => (await confirmLights()) && { lights: true });
onPress(byId("open-screen"), async () => {
  const text = "This screen will show the choices and nothing else, and no call will sound on it. Open it only in front of the person.";
  if (await confirmFirst("Make this the person's screen?", text, "It is in front of them")) location.assign(address("/screen"));
});
onPress(byId("ask"), () => start({ ask: [] }));
onPress(byId("board"), () => start({ board: true }));
onPress(byId("stop"), async () => {
  const text = "This was not started on this screen. The person may be in the middle of saying something.";
  return (askedHere || (await confirmFirst("Interrupt the person?", text, "Stop it"))) && { stop: true };
});
onPress(byId("offer-these"), () => {
  const options = typed();
  const weights = options.map((_, index) => (index ? 1 : 2 * (options.length - 1)));
  return start({ ask: byId("first-likeliest").checked ? { options, weights } : options });
});
onPress(byId("guess"), () => {
  const word = byId("own-guess").value.trim();
  byId("own-guess").value = "";
  return word && { guess: finishedWords + word };
});
onPress(byId("other"), () => byId("choosing").showModal());
byId("choices").addEventListener("input", () => enable(byId("offer-these"), typed().length > 1));
enable(byId("offer-these"), false);
