// Where a call is sent, so that it reaches a locked phone. The device never gives an address back.

import { exchange } from "./link.js";
import { button, field, refusalLine, section, steps, tickBox } from "./section.js";
import { ago, confirmFirst, draw, element, enable, icon } from "./view.js";

const SERVICES = { ntfy: "ntfy", gotify: "Gotify", hassio: "Home Assistant", mqtt: "MQTT", pover: "Pushover", tgram: "Telegram" };
const CONSENT = "The person agrees to send their urgent words";

const summary = element("p");
const list = element("ul", { id: "addresses" });
const [listRefusal, formRefusal] = [refusalLine(), refusalLine()];
const rows = new Map();

const name = element("input", { maxlength: 40, autocomplete: "off" });
const url = element("input", { autocomplete: "off", autocapitalize: "none", spellcheck: false, inputmode: "url" });
const words = element("input", { type: "checkbox" });
const topic = element("p", { role: "status" });
const adder = button("Add, and send a test", formRefusal, add, { class: "main" });
const form = element(
  "details",
  {},
  element("summary", {}, "Add an address"),
  element(
    "div",
    { class: "stack" },
    steps("Install the free ntfy app on the phone.", "Make a topic here, and subscribe to it in the app.", "Add it, and see that the test arrives."),
    button("Make an ntfy topic", formRefusal, makeTopic),
    topic,
    field("Address", url),
    element("p", { class: "quiet" }, "Pushover, Telegram, Gotify, Home Assistant and MQTT work too. Whoever runs the service can read what is sent."),
    field("Whose phone it is", name),
    tickBox(CONSENT, words),
    adder,
    formRefusal,
  ),
);

export const card = section("notifications", "Calls to a locked phone", summary, list, listRefusal, form);

export function show({ notifications: { addresses, can_add, repeat_min, outage_min } }) {
  const on = `A call is sent every ${repeat_min} min until someone answers. You are also told when the person has been unable to call for ${outage_min} min.`;
  draw(summary, addresses.length ? on : "Off. A call sounds only while this page is open and the screen is on.");
  form.hidden = !can_add;
  list.hidden = !addresses.length;
  const identity = ({ number, name, service, is_from_page }) => ({ number, name, service, is_from_page });
  draw(list, addresses.map(identity), (all) => all.map(makeRow));
  for (const address of addresses) updateRow(address);
}

// A row is made once and then updated, so that the keyboard keeps its place.
function makeRow({ number, name, service, is_from_page }) {
  const title = name || `Address ${number}`;
  const post = async (verb, fields) => void (await exchange(`/notifications/${verb}`, { number, ...fields }));
  const remove = async () => ((await confirmFirst(`Remove ${title}?`, "It will get no more calls.", "Remove it")) ? post("remove") : "");
  const verdict = element("p", { class: "verdict", role: "status" });
  const consent = element("input", { type: "checkbox", ...(is_from_page ? {} : { disabled: "" }) });
  consent.addEventListener("click", (event) => {
    const with_words = consent.checked;
    event.preventDefault(); // The tick shows what the device has, once it has it.
    post("words", { with_words }).catch((error) => (listRefusal.textContent = error.message));
  });
  rows.set(number, { verdict, consent });
  const origin = [name && `address ${number}`, SERVICES[service.replace(/s$/, "")] ?? service, !is_from_page && "set by the installer"];
  const buttons = [button("Send a test", listRefusal, () => post("test")), is_from_page && button("Remove", listRefusal, remove)];
  return element(
    "li",
    { class: "sensor" },
    element("h3", {}, `${title} `, element("span", { class: "quiet" }, origin.filter(Boolean).join(" · "))),
    verdict,
    tickBox(CONSENT, consent),
    element("div", { class: "row actions" }, ...buttons.filter(Boolean)),
  );
}

function updateRow(address) {
  const { verdict, consent } = rows.get(address.number);
  const [tone, text] = verdictOf(address);
  verdict.dataset.tone = tone;
  draw(verdict, text, () => [icon(tone), text]);
  consent.checked = address.with_words;
}

function verdictOf({ is_sending, failure, delivered_age_s }) {
  if (is_sending) return ["waiting", "Sending"];
  if (failure) return ["stop", `Not delivered: ${failure}.`];
  if (delivered_age_s === null) return ["waiting", "Nothing sent since the device started"];
  return ["good", `Last sent ${ago(delivered_age_s, { seconds: false })}`];
}

// On ntfy's public server, whoever knows a topic can read it. This one has 100 random bits.
function makeTopic() {
  const letters = Array.from(crypto.getRandomValues(new Uint8Array(20)), (byte) => "abcdefghijkmnpqrstuvwxyz23456789"[byte % 32]);
  url.value = `ntfys://ntfy.sh/${letters.join("")}`;
  topic.replaceChildren("In the app, subscribe to ", element("code", {}, letters.join("")), " now. It is not shown again.");
}

async function add() {
  enable(adder, false);
  try {
    await exchange("/notifications/add", { url: url.value, name: name.value, with_words: words.checked });
  } finally {
    enable(adder, true);
  }
  url.value = name.value = topic.textContent = "";
  words.checked = form.open = false;
  form.querySelector("summary").focus();
}
