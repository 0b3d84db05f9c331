// Talking to the server.

import { held } from "./credentials.js";

export class Refusal extends Error {
  constructor(status, problems) {
    super(problems[0]);
    this.status = status;
    this.problems = problems;
  }

  // With no answer, or a failure on the way, a write may yet have reached the broker.
  get isCertain() {
    return this.status >= 400 && this.status < 500;
  }
}

export const isShutOut = (error) => error.status === 401 || error.status === 403;

let own = null;

export const useToken = (token) => (own = token);
export const isSignedOut = () => Boolean(own) && !held().some((each) => each.token === own);

// The token is looked for on each call, so a tab that slept through a sign-out cannot use it.
export async function call(path, query = {}, { json, token = isSignedOut() ? null : own, ...options } = {}) {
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

export async function download(path, query) {
  const response = await call(path, query);
  const disposition = response.headers.get("Content-Disposition");
  const name = decodeURIComponent(disposition.split("UTF-8''")[1] ?? disposition.split('"')[1]);
  const address = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
  return response;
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
