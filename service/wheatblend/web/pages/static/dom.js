// Changing the page in place, so that what the reader has typed, opened or scrolled to is left alone.

export const byId = (id) => document.getElementById(id);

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
  place.replaceChildren(element("div", `notice ${kind}`, element("strong", "", heading), list));
}

export const tellRefusal = (place, heading, error) =>
  tell(place, "failed", heading, error.problems ?? [error.message]);

// The HTML is the server's own, with every user's text escaped.
export function render(place, html) {
  const template = Object.assign(document.createElement("template"), { innerHTML: html });
  template.content.querySelectorAll("time").forEach(showLocalTime);
  patchChildren(place, template.content);
}

function showLocalTime(node) {
  const time = new Date(node.dateTime);
  const today = time.toDateString() === new Date().toDateString();
  const day = today ? {} : { day: "numeric", month: "short" };
  const second = node.hasAttribute("data-seconds") ? "2-digit" : undefined;
  node.textContent = time.toLocaleString([], { ...day, second, hour: "numeric", minute: "2-digit" });
}

const idOf = (node) => node.getAttribute?.("id") ?? null;

function patchChildren(parent, wanted) {
  const named = new Map([...parent.children].filter(idOf).map((child) => [idOf(child), child]));
  const wantedIds = new Set([...wanted.children].map(idOf));
  // Removed first: moving a kept node past one would take the focus from it.
  named.forEach((child, id) => wantedIds.has(id) || child.remove());
  let next = parent.firstChild;
  for (const node of [...wanted.childNodes]) {
    const old = idOf(node) ? named.get(idOf(node)) : next && !idOf(next) ? next : null;
    if (old?.nodeName !== node.nodeName) {
      parent.insertBefore(node, next);
      continue;
    }
    while (next !== old && !idOf(next)) next = drop(next);
    if (next === old) next = old.nextSibling;
    else parent.insertBefore(old, next);
    patch(old, node);
  }
  while (next) next = drop(next);
}

function drop(node) {
  const after = node.nextSibling;
  node.remove();
  return after;
}

function patch(old, node) {
  if (old.isEqualNode(node) || old.hasAttribute?.("data-keep")) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = node.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  if (old.hasAttribute("data-flash") && old.textContent !== node.textContent) flash(old);
  patchChildren(old, node);
}

function flash(node) {
  if (!matchMedia("(prefers-reduced-motion)").matches) node.animate({ opacity: [0.25, 1] }, 700);
}
