// Sending what the reader asks for, and telling them truly what came of it.

import { byId, element, on, sentence, tell } from "./dom.js";
import { call } from "./server.js";

const READING_MS = 1000;
const TOAST_MS = 6000;

let scope, changed;

// `names` are the grower and market of every request. `onChange` shows the result of one.
export function startActions(names, onChange) {
  [scope, changed] = [names, onChange];
}

// Gives the reply, or null. The outcome is told in `place`, or else at the foot of the window.
export async function send(route, json, done, { place, query } = {}) {
  const say = (...outcome) => (place ? tell(place, ...outcome) : toast(...outcome));
  say("waiting", "Sending…");
  try {
    const reply = await (await call(route, { ...scope, ...query }, { json })).json();
    if (reply.outcome === "pending") {
      say("held", "The request is in, but is not yet decided.", ["Press the button again to check. It cannot count twice."]);
      return null;
    }
    say("current", done, reply.outcome === "committed" ? [describeSale(reply.answer)] : []);
    return reply;
  } catch (error) {
    if (error.isCertain) say("failed", "That was not done.", error.problems.map(withoutFieldPath).map(sentence));
    else say("held", "It is not known whether that was done.", ["Press the button again to make sure. It cannot count twice."]);
    return null;
  } finally {
    changed();
  }
}

const withoutFieldPath = (problem) => problem.replace(/^[a-z_]+([.[]\S*)?: /, "");

function describeSale(answer) {
  const { grade, parts } = answer.lot ?? answer;
  const tonnes = parts.reduce((sum, part) => sum + Number(part.tonnes), 0);
  return `${tonnes.toFixed(2)} t of ${grade} at ${Number(answer.price).toFixed(2)} ${answer.currency} a tonne.`;
}

// Good news goes by itself. Anything else stays until it is dismissed.
export function toast(kind, heading, lines) {
  const notice = tell(byId("toast"), kind, heading, lines);
  if (kind === "current") setTimeout(() => notice.remove(), TOAST_MS);
  else if (kind !== "waiting") notice.append(Object.assign(element("button", "minor", "Dismiss"), { onclick: () => notice.remove() }));
}

export function openDialog(id) {
  byId(`${id}-result`).replaceChildren();
  byId(id).showModal();
}

export function onSubmit(selector, handle) {
  let busy = false;
  on("submit", selector, async (form, event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await Promise.resolve(handle(form)).finally(() => (busy = false));
  });
}

on("click", "[data-close]", (button) => button.closest("dialog").close());

// A button's action is its `route`, `query`, `body` and the words for when it is `done`. With `ask`, `about` and
// `note`, a dialog comes first. One that the service has to decide on is `decided`, and gets a request id.
// It is fixed when the dialog opens: the plan behind may change, and a second press must be the same request.
let asked, arming;
let turn = Promise.resolve();

on("click", "[data-action]", (button) => {
  const action = JSON.parse(button.dataset.action);
  // One after another, since each may build on the last.
  if (!action.ask) return (turn = turn.then(() => send(action.route, action.body, action.done)));
  asked = action;
  if (action.decided) action.body.request_id = `page-${crypto.getRandomValues(new BigUint64Array(2)).join("")}`;
  for (const [id, words] of Object.entries({ title: action.ask, about: action.about, note: action.note, confirm: action.verb })) {
    byId(`ask-${id}`).textContent = words;
  }
  const { tonnes = "" } = action.body;
  Object.assign(byId("ask-tonnes"), { value: tonnes, max: tonnes, disabled: !tonnes }).parentElement.hidden = !tonnes;
  // The second half of a double tap lands on the dialog, and must find nothing there to press.
  const confirm = Object.assign(byId("ask-confirm"), { hidden: false, disabled: true });
  clearTimeout(arming);
  arming = setTimeout(() => (confirm.disabled = false), READING_MS);
  openDialog("ask");
});

onSubmit("#ask form", async (form) => {
  const [action, tonnes] = [asked, byId("ask-tonnes")];
  if (!tonnes.disabled) action.body.tonnes = tonnes.value;
  tonnes.disabled = true;
  // Its own place, so that a late answer cannot appear in a dialog about something else.
  const place = element("div", "");
  byId("ask-result").replaceChildren(place);
  await send(action.route, action.body, action.done, { place, query: action.query });
  if (action !== asked || !byId("ask").open) {
    byId("toast").replaceChildren(place);
    place.firstChild.append(Object.assign(element("button", "minor", "Dismiss"), { onclick: () => place.remove() }));
  } else if (!place.querySelector(".held")) {
    form.querySelector("[data-close]").focus();
    byId("ask-confirm").hidden = byId("ask-confirm").disabled = true;
  }
});
