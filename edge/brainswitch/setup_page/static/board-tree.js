// A board's choices as a tree. A place in it is a list of labels, which differ within a group.
// Choices are changed in place, so any key that the editor does not show is kept.

const ACTIONS = { call: "Calls someone", sleep: "Puts the switch in standby", spell: "Spells a message" };

export const actionWords = (action) => ACTIONS[action] ?? action;
export const isMessage = (item) => !(item.choices || item.letters || item.action);
export const canBeUrgent = (item) => Boolean(item.choices) || isMessage(item);
export const usualMessage = (place) => place.join(": ");
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function itemAt(choices, place) {
  return place.reduce((item, label) => item?.choices?.find((each) => each.label === label), { choices });
}

export const isInUrgentGroup = (choices, group) => group.some((_, n) => itemAt(choices, group.slice(0, n + 1))?.urgent);

export function* walk(choices, above = []) {
  for (const item of choices) {
    yield [item, [...above, item.label]];
    if (item.choices) yield* walk(item.choices, [...above, item.label]);
  }
}

export function withoutEmptyGroups(choices) {
  for (const item of choices) if (item.choices) item.choices = withoutEmptyGroups(item.choices);
  return choices.filter((item) => item.choices?.length !== 0);
}

export function meaning(item, place) {
  if (item.choices) return counted(item.choices.length, "choice");
  if (isMessage(item)) return `Says “${item.say ?? usualMessage(place)}”`;
  return actionWords(item.action ?? "spell");
}
