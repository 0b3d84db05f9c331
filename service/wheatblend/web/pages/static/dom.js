// Small helpers for the page's elements.

export const byId = (id) => document.getElementById(id);

export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");

// Elements come and go with each view, so handlers listen on the document.
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const target = event.target.closest?.(selector);
    if (target) handle(target, event);
  });
}

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function tell(place, kind, heading, lines = []) {
  const list = element("ul", "", ...lines.map((line) => element("li", "", line)));
  const notice = element("div", `notice ${kind}`, element("strong", "", heading), list);
  place.replaceChildren(notice);
  return notice;
}

const troubles = new Map();

// One banner, which stays in view for as long as any source has a cause. Null clears a source's.
export function showTrouble(source, cause) {
  if (cause) troubles.set(source, cause);
  else troubles.delete(source);
  const [first] = troubles.values();
  const text = first ? `Not live: ${first}. These figures may be out of date. Trying again…` : "";
  if (byId("trouble").textContent !== text) byId("trouble").textContent = text;
  byId("trouble").hidden = !first;
}

export const isEdited = (input) => input.value !== input.defaultValue;

export const { timeZone } = Intl.DateTimeFormat().resolvedOptions();

// As a datetime-local field holds it.
export function localTime(iso) {
  if (!iso) return "";
  const time = new Date(iso);
  return new Date(time - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

// A time that was not touched keeps its seconds.
export const timeIn = (input, original) =>
  input.value === localTime(original) ? original || null : input.value ? new Date(input.value).toISOString() : null;
