// How the pages show what was said, and which of it is still news.

import { element } from "./view.js";

const NEWS_FOR_S = 120;
const FROM_THE_BOARD = ["message", "urgent", "call"];

// The latest line, or null. An old answer must not be taken for that of the question under way.
export function latestSaid({ said: [line], question }) {
  const stands = !question || (question.by === "board" && FROM_THE_BOARD.includes(line?.kind));
  return line && stands && line.age_s < NEWS_FOR_S ? line : null;
}

export function inLanguage(tag, { text, language }, attributes = {}) {
  return element(tag, { lang: language, dir: "auto", ...attributes }, text);
}
