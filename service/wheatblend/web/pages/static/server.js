// Talking to the server, and keeping the token. There are no cookies, so no other site can borrow a session.

const KEY = "wheatblend-token";

export class Refusal extends Error {
  constructor(status, problems) {
    super(problems[0]);
    this.status = status;
    this.problems = problems;
  }
}

// A browser that blocks storage throws on any touch of it. The token then lasts as long as the page.
function stored(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

let token = stored(() => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY));

export const hasToken = () => Boolean(token);

export function keepToken(text, onThisDevice = false) {
  token = text.split("#").pop().trim();
  stored(() => (onThisDevice ? localStorage : sessionStorage).setItem(KEY, token));
  if (onThisDevice) stored(() => sessionStorage.removeItem(KEY));
}

export function forgetToken() {
  token = null;
  stored(() => [sessionStorage, localStorage].forEach((storage) => storage.removeItem(KEY)));
}

export async function call(path, query = {}, { json, ...options } = {}) {
  const headers = token ? { Authorization: `Bearer ${encodeURIComponent(token)}` } : {};
  if (json) {
    headers["Content-Type"] = "application/json";
    options = { ...options, method: "POST", body: JSON.stringify(json) };
  }
  let response;
  try {
    response = await fetch(`${path}?${new URLSearchParams(query)}`, { ...options, headers });
  } catch {
    throw new Refusal(0, ["the server cannot be reached"]);
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Refusal(response.status, refusal.problems ?? [`the server answered with error ${response.status}`]);
}

// EventSource cannot send a header, and a token in its address would end up in logs.
// A phone can lose its signal with no error at all, so a stream that misses its heartbeats is given up.
const SILENCE_MS = 40_000;

export async function* events(query, aborter) {
  const watch = () => setTimeout(() => aborter.abort(), SILENCE_MS);
  let watchdog = watch();
  try {
    const response = await call("v1/stream", { ...query, brief: true }, { signal: aborter.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk; !(chunk = await reader.read()).done; ) {
      clearTimeout(watchdog);
      watchdog = watch();
      const messages = (unfinished + chunk.value).split("\n\n");
      unfinished = messages.pop();
      yield* messages.map((message) => message.match(/^event: (\w+)/)?.[1] ?? "heartbeat");
    }
  } finally {
    clearTimeout(watchdog);
  }
}
