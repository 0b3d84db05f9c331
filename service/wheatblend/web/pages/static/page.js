// What every page does: show its views, and keep them up to date.

import { byId, on, pause, showTrouble } from "./dom.js";
import { render } from "./patch.js";
import { call, events, isShutOut } from "./server.js";
import { showSignIn } from "./sign_in.js";

const RETRY_MS = 3000;
const LONGEST_WAIT_MS = 15_000;
const LONGEST_VIEW_MS = 30_000;

// Gives `refresh`, which asks for the view again, and `hurry`, which does so at once, for the reader's own doing.
// Calls that come while one is under way are merged. `query` gives null while there is nothing to ask for.
export function showView(id, path, query, { leastMs = 500, after = () => {} } = {}) {
  let [wanted, running, hurried, wake] = [false, false, false, () => {}];
  async function refresh() {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted && byId("sign-in").hidden) {
      wanted = hurried = false;
      const [began, asked] = [performance.now(), byId(id) && query()];
      if (!asked) break;
      // The slower the server answers, the less often it is asked.
      let wait = () => Math.max(leastMs, 2 * (performance.now() - began));
      try {
        const html = await (await call(path, asked, { signal: AbortSignal.timeout(LONGEST_VIEW_MS) })).text();
        if (byId("sign-in").hidden && byId(id)) render(byId(id), html);
        showTrouble(id, null);
        document.title = `${document.querySelector("#view h1")?.textContent ?? "Sign in"} · Wheatblend`;
        after();
      } catch (error) {
        if (isShutOut(error)) return showSignIn(error);
        showTrouble(id, error.problems?.[0] ?? "the connection is lost");
        [wanted, wait] = [true, () => RETRY_MS];
      }
      if (!hurried) await Promise.race([pause(Math.min(LONGEST_WAIT_MS, wait())), new Promise((resume) => (wake = resume))]);
    }
    running = false;
  }
  function hurry() {
    hurried = true;
    wake();
    refresh();
  }
  refresh();
  return { refresh, hurry };
}

// For what no event announces, such as a worker that has stopped.
export const poll = (refresh, ms) => setInterval(() => document.hidden || refresh(), ms);

// A hidden tab gives up its stream, since a browser has only six connections for each server.
export async function follow(query, onEvent) {
  let aborter;
  document.addEventListener("visibilitychange", () => document.hidden && aborter?.abort());
  addEventListener("offline", () => aborter?.abort());
  for (let failures = 0; byId("sign-in").hidden; failures++) {
    while (document.hidden) {
      await new Promise((resume) => document.addEventListener("visibilitychange", resume, { once: true }));
    }
    aborter = new AbortController();
    try {
      for await (const _ of events(query, aborter)) {
        failures = 0;
        byId("connection").hidden = false;
        showTrouble("stream", null);
        onEvent();
      }
    } catch (error) {
      if (isShutOut(error)) return showSignIn(error);
    }
    byId("connection").hidden = true;
    if (document.hidden) continue;
    showTrouble("stream", "the connection is lost");
    await pause(Math.min(LONGEST_WAIT_MS, 1000 * 2 ** failures) * (0.5 + Math.random() / 2));
  }
}

// A section with filters, rows and a pager. Gives a function for its part of the view's query.
export function pagedList(id, onChange) {
  let [page, before] = [1, null];
  const turnTo = (number) => {
    page = number;
    onChange();
  };
  on("input", `#${id} .filters`, () => turnTo(1));
  on("click", `#${id} [data-page][aria-disabled=false]`, (button) => turnTo(Number(button.dataset.page)));
  return () => {
    const all = (selector) => [...document.querySelectorAll(`#${id} ${selector}`)];
    const filters = all(".filters [name]").map((field) => [field.name, field.type === "checkbox" ? field.checked : field.value]);
    const asked = [...filters.filter(([, value]) => value), ["page", page]];
    // Rows stay where they are while the reader points at them or tabs through them.
    const stay = String(asked) === before && all("[data-row]:is(:hover, :focus-within)").length;
    before = String(asked);
    return [...asked, ...(stay ? all("[data-row]").map((row) => ["shown", row.dataset.row]) : [])];
  };
}

on("click", "[data-go]", (button) => {
  const section = byId(button.dataset.go);
  section.focus({ preventScroll: true });
  section.scrollIntoView();
});
