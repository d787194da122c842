// The link to the device: each new state, requests for a change, and the loss of the link.

const LONGEST_SILENCE_MS = 1500;
const RETRY_MS = 500;
const LONGEST_EXCHANGE_MS = 30_000;
const CLOCK_SAMPLES = 40;

let token = new URLSearchParams(location.search).get("token");
const offsets_s = [];
const listeners = [];
const UNANSWERED = "The device did not answer. Check what the page shows, and try again.";

export function address(path, query = {}) {
  const search = new URLSearchParams(token ? { token, ...query } : query).toString();
  return search ? `${path}?${search}` : path;
}

// After the old links were revoked. A reload, a bookmark and the other pages must get the new token too.
export function useToken(fresh) {
  token = fresh;
  history.replaceState(null, "", address(location.pathname));
  for (const link of document.querySelectorAll("nav a")) link.href = address(link.pathname);
}

// Calls onLost, with true if the device turned the page away, whenever a state fails to come.
export async function follow(onState, onLost) {
  let after = "";
  // A phone that wakes still shows what it saw before it slept.
  let heard_ms = Date.now();
  document.addEventListener("visibilitychange", () => {
    if (after !== "ended" && Date.now() - heard_ms > LONGEST_SILENCE_MS) onLost(false);
  });
  while (after !== "ended") {
    let refused = false;
    try {
      const asked_ms = Date.now();
      const signal = AbortSignal.timeout(LONGEST_SILENCE_MS);
      const response = await fetch(address("/state", { after }), { signal });
      refused = response.status === 403;
      const state = await response.json();
      heard_ms = Date.now();
      if (heard_ms - asked_ms > LONGEST_SILENCE_MS) throw new Error("the state is old");
      offsets_s.push(state.clock_s - performance.now() / 1000);
      offsets_s.splice(0, offsets_s.length - CLOCK_SAMPLES);
      after = state.phase === "done" ? "ended" : state.serial;
      onState(state);
      for (const listener of listeners) listener(state);
    } catch {
      after = "";
      offsets_s.length = 0;
      onLost(refused);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

// For a module that adds to a page which already follows the device.
export const onEachState = (listener) => listeners.push(listener);

// A moment of performance.now() on the device's clock, by the answer that was quickest to come.
export function deviceClock(time_ms) {
  return time_ms / 1000 + Math.max(...offsets_s);
}

// Resolves to what went wrong, or to "".
export async function ask(request) {
  try {
    const response = await fetch(address("/control"), {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(request),
      keepalive: true, // A page that is closing can still ask for a pause.
      signal: AbortSignal.timeout(2 * LONGEST_SILENCE_MS),
    });
    return response.ok ? "" : await response.text();
  } catch {
    return UNANSWERED;
  }
}

// Gets JSON, or posts `request`, an object or a file. Resolves to the answer, or throws what went wrong.
export async function exchange(path, request) {
  const [type, body] = request instanceof Blob ? ["application/octet-stream", request] : ["application/json", JSON.stringify(request)];
  const post = request && { method: "POST", headers: { "Content-Type": type }, body };
  let response, text;
  try {
    response = await fetch(address(path), { ...post, signal: AbortSignal.timeout(LONGEST_EXCHANGE_MS) });
    text = await response.text();
  } catch {
    throw new Error(UNANSWERED);
  }
  if (!response.ok) throw new Error(text);
  return JSON.parse(text);
}
