// What the person's screen has on it. Options, names and drafts are only ever set as text.

import { arrangeLights } from "./lights.js";
import { lightPicture } from "./pictures.js";
import { inLanguage, latestSaid } from "./said.js";
import { byId, draw, element } from "./view.js";

const SMALLEST_PX = 12;
const SHRINK = 0.9;
const NOT_SAID = ["none", "unfinished"];

let fitted = "";

export function showState(state, showing, mayFlicker) {
  const { talk, screen } = state;
  const { phrases } = screen;
  const offer = showing && (showing.kind === "offer" ? talk.offer : invitation(state));
  const lights = mayFlicker && (showing || talk.question) ? screen.lights : [];
  const spells = Boolean(talk.question?.spells);
  const shares = !offer || offer.is_rest ? [] : offer.shares.length ? offer.shares : [{ efforts: null, words: offer.words }];
  const notice = offer ? (offer.is_rest && !lights.length ? phrases.rest : null) : lights.length ? null : idleNotice(state, mayFlicker);
  const above = [spells, talk.draft, offer?.context, saidInTheirName(talk)];
  const middle = [shares, lights, notice, showing?.name];
  const below = instruction(phrases, offer, showing, lights.length > 0);
  document.body.dataset.phase = showing?.phase ?? "";
  draw(byId("above"), above, () => aboveOffer(phrases, ...above));
  draw(byId("middle"), middle, () => {
    if (notice) return [inLanguage("p", notice, { class: "notice" })];
    return [lights.length ? withLights(phrases, shares, lights) : element("div", { class: "shares" }, ...shares.map((each) => shareBox(phrases, each)))];
  });
  draw(byId("below"), below, () => (below ? [inLanguage("p", below)] : []));
  fitText([above, middle, below]);
}

export function showNoContact(words) {
  document.body.dataset.phase = "";
  for (const id of ["above", "below"]) draw(byId(id), null, () => []);
  draw(byId("middle"), words, () => [inLanguage("p", words, { class: "notice", role: "alert" })]);
  fitText(words);
}

// Whether all of the offer is on the screen, with nothing of this page over it.
export function isInView() {
  if (document.hidden || visualViewport.scale > 1.01) return false;
  return [...document.querySelectorAll(".light > svg, .share")].every((node) => {
    const { left, top, width, height } = node.getBoundingClientRect();
    return width > 0 && node.contains(document.elementFromPoint(left + width / 2, top + height / 2));
  });
}

function invitation({ screen: { phrases }, standby_by }) {
  return { words: [standby_by ? phrases.wake : phrases.open], shares: [], is_rest: false };
}

function idleNotice({ screen: { phrases, lights }, talk, state, standby_by, call_age_s }, mayFlicker) {
  if (lights.length && !mayFlicker) return phrases.lights_off;
  if (talk.question || state === "asking") return null;
  if (state === "paused") return phrases.paused;
  if (call_age_s !== null) return phrases.called;
  if (["starting", "blocked"].includes(state)) return null;
  return standby_by ? phrases.standby : phrases.awake;
}

function instruction(phrases, offer, showing, hasLights) {
  if (!offer) return null;
  if (offer.is_rest) return hasLights ? phrases.rest : null;
  if (showing.phase === "coming" && showing.kind === "offer") return phrases.wait;
  return hasLights ? phrases.look : phrases.now;
}

// Someone who cannot hear the device must see what it has said for them, to be able to take it back.
function saidInTheirName(talk) {
  const line = latestSaid(talk);
  return line && !NOT_SAID.includes(line.kind) ? { ...line, age_s: 0 } : null;
}

// The context says what the offer continues, so a draft that is the same gives way to it.
function aboveOffer(phrases, spells, draft, context, said) {
  if (said && !spells && !context) return [element("p", { class: "said" }, inLanguage(said.withdrawn ? "s" : "q", said))];
  const lines = context ? [element("p", { dir: "auto" }, `${context}${spells ? "…" : ":"}`)] : [];
  if (!spells || !draft) return lines;
  const letters = draft === context ? [] : [element("bdi", { class: "draft" }, draft)];
  return [element("p", {}, inLanguage("small", phrases.draft), ...letters), ...lines];
}

function shareBox(phrases, { efforts, words }) {
  const heading = efforts ? element("p", { class: "effort", dir: "auto" }, efforts.join(" / ")) : inLanguage("p", phrases.on_offer, { class: "effort" });
  return element("div", { class: "share" }, heading, ...words.map((each) => inLanguage("p", each, { class: "option" })));
}

// Every light is shown in every offer, as in calibration. The options of an effort with no light
// take the place of the instruction.
function withLights(phrases, shares, lights) {
  const sharesOf = (effort) => shares.filter(({ efforts }) => !efforts || efforts.includes(effort));
  const boxes = (own) => own.map((each) => shareBox(phrases, each));
  const unlit = shares.filter(({ efforts }) => efforts && !lights.some(({ effort }) => efforts.includes(effort)));
  const arranged = arrangeLights(lights.map(({ effort, rate_hz, labels }) => ({ rate_hz, shapes: lightPicture(labels), caption: boxes(sharesOf(effort)) })));
  if (unlit.length) arranged.append(element("div", { class: "shares unlit" }, ...boxes(unlit)));
  return arranged;
}

// Text is as large as its box allows. The options have one size, so that none stands out.
function fitText(content) {
  const key = JSON.stringify([content, innerWidth, innerHeight]);
  if (key === fitted) return;
  fitted = key;
  for (const selector of ["#above", "#below", ".notice", ".share"]) {
    const boxes = [...document.querySelectorAll(selector)];
    const overflows = () => boxes.some((box) => box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1);
    const resize = (size) => boxes.forEach((box) => (box.style.fontSize = size));
    resize("");
    let size_px = boxes.length ? parseFloat(getComputedStyle(boxes[0]).fontSize) : 0;
    while (size_px > SMALLEST_PX && overflows()) resize(`${(size_px *= SHRINK)}px`);
    if (overflows()) for (const box of boxes) box.classList.add("is-long");
  }
}
