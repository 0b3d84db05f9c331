// What every page does: sign in, show its view, and keep that up to date.

import { byId, on, render, sentence, tell, tellRefusal } from "./dom.js";
import { call, events, forgetToken, hasToken, keepToken } from "./server.js";

const LEAST_MS_BETWEEN_VIEWS = 500;
const LONGEST_RETRY_MS = 15_000;

const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const shutOut = (error) => error.status === 401 || error.status === 403;

// The caller's access, once they have one. A link's token is taken out of the address bar and the history.
export async function signIn() {
  if (location.hash.length > 1) {
    keepToken(location.hash);
    history.replaceState(null, "", location.pathname + location.search);
  }
  for (;;) {
    try {
      const access = await (await call("v1/access")).json();
      byId("sign-out").hidden = !access.expires;
      return access;
    } catch (error) {
      showTrouble(error);
      await (shutOut(error) ? new Promise(() => {}) : pause(LONGEST_RETRY_MS / 5));
    }
  }
}

function showTrouble(error) {
  if (!shutOut(error)) {
    byId("trouble").hidden = false;
    byId("trouble").textContent = `This page may be out of date: ${error.message}. It will keep trying.`;
    return;
  }
  byId("view").replaceChildren();
  byId("trouble").hidden = true;
  byId("sign-in").hidden = false;
  byId("sign-in-problem").hidden = !hasToken() && error.status === 401;
  byId("sign-in-problem").textContent = sentence(error.message);
  showConnection("", "");
}

function showConnection(state, words) {
  Object.assign(byId("connection"), { className: `connection ${state}`, textContent: words });
}

// Gives a function that asks for the view again. Calls that come while one is under way are merged.
export function showView(path, query) {
  let wanted = false;
  let running = false;
  async function refresh() {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      const began = performance.now();
      try {
        render(byId("view"), await (await call(path, query())).text());
        byId("trouble").hidden = true;
        document.title = `${document.querySelector("#view h1").textContent} · Wheatblend`;
      } catch (error) {
        showTrouble(error);
        wanted = !shutOut(error);
        await pause(LONGEST_RETRY_MS / 5);
      }
      // The slower the server answers, the less often it is asked.
      await pause(Math.min(LONGEST_RETRY_MS, Math.max(LEAST_MS_BETWEEN_VIEWS, 2 * (performance.now() - began))));
    }
    running = false;
  }
  refresh();
  return refresh;
}

// A hidden tab gives up its stream, since a browser has only six connections for each server.
export async function follow(query, onEvent) {
  let aborter;
  document.addEventListener("visibilitychange", () => document.hidden && aborter?.abort());
  for (let failures = 0; ; failures++) {
    while (document.hidden) {
      await new Promise((resume) => document.addEventListener("visibilitychange", resume, { once: true }));
    }
    aborter = new AbortController();
    try {
      for await (const name of events(query, aborter)) {
        failures = 0;
        showConnection("live", "Live");
        onEvent(name);
      }
    } catch (error) {
      if (shutOut(error)) return showTrouble(error);
    }
    showConnection("lost", "Reconnecting…");
    await pause(Math.min(LONGEST_RETRY_MS, 1000 * 2 ** failures) * (0.5 + Math.random() / 2));
  }
}

// `describe` turns the server's receipt into a line for the reader.
export function acceptUploads(path, query, describe) {
  on("change", "#file", async (input) => {
    const [file] = input.files;
    if (!file) return;
    tell(byId("upload-result"), "waiting", `Reading ${file.name}…`);
    try {
      const asked = [...Object.entries(query), ["name", file.name.slice(-200)], ...uploadOptions()];
      const response = await call(path, asked, { method: "POST", body: file });
      const receipt = await response.json();
      tell(byId("upload-result"), "current", describe(receipt), receipt.notices);
    } catch (error) {
      tellRefusal(byId("upload-result"), "The file was not taken.", error);
    }
    input.value = "";
  });
}

function uploadOptions() {
  const lines = (name) => (byId(`upload-${name}`)?.value ?? "").split("\n").filter((line) => line.trim());
  return ["column", "sheet", "season"].flatMap((name) => lines(name).map((line) => [name, line]));
}

on("submit", "#sign-in", (_, event) => {
  event.preventDefault();
  keepToken(byId("token").value, byId("remember").checked);
  location.reload();
});

on("click", "#sign-out", () => {
  forgetToken();
  location.assign("./");
});

// A second link, opened in the same tab, may differ only after the #.
addEventListener("hashchange", () => location.reload());
