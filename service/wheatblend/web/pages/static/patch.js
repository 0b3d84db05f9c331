// Changing the page in place, so that what the reader has typed, opened, focused or scrolled to is left alone.
// Elements are matched by id, or else by position. One marked data-keep is never touched.

import { localTime } from "./dom.js";

// The HTML is the server's own, with every user's text escaped.
export function render(place, html) {
  const { content } = Object.assign(document.createElement("template"), { innerHTML: html });
  content.querySelectorAll("time").forEach(showLocalTime);
  content.querySelectorAll("input[data-time]").forEach((input) => (input.defaultValue = localTime(input.dataset.time)));
  const [restoreFocus, restoreScroll] = [noteFocus(), noteScroll()];
  patchChildren(place, content);
  restoreFocus();
  restoreScroll();
}

// Moving an element takes the focus from it. If it is gone, the section that held it is the next best.
function noteFocus() {
  const focused = document.activeElement;
  const section = focused.parentElement?.closest("[tabindex]");
  return () => {
    if (document.activeElement !== focused) (focused.isConnected ? focused : section)?.focus({ preventScroll: true });
  };
}

// Keeps still the focused element, if it is in sight, or else the one nearest the upper part of the window.
// Safari has no scroll anchoring, and other browsers' gives up when its anchor is replaced.
function noteScroll() {
  if (!scrollY) return () => {};
  const offCentre = ({ node, top }) => (node === document.activeElement ? -1 : Math.abs(top - innerHeight / 4));
  const anchors = [...document.querySelectorAll("#view [id], #view :focus")]
    .map((node) => ({ node, ...node.getBoundingClientRect().toJSON() }))
    .filter(({ top, bottom, height }) => height && bottom > 0 && top < innerHeight)
    .filter(({ node, top }) => node !== document.activeElement || top >= 0)
    .sort((one, other) => offCentre(one) - offCentre(other));
  return () => {
    const anchor = anchors.find(({ node }) => node.getClientRects().length);
    const shift = anchor ? anchor.node.getBoundingClientRect().top - anchor.top : 0;
    if (Math.abs(shift) >= 1) scrollBy(0, shift);
  };
}

function showLocalTime(node) {
  const time = new Date(node.dateTime);
  const today = time.toDateString() === new Date().toDateString() && !node.hasAttribute("data-dated");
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
  // A field's `value` is only its default, so a new one leaves typing alone. It would still move under the cursor.
  const isReaders = (name) => ["open", "data-edited"].includes(name) || (old === document.activeElement && ["value", "data-time"].includes(name));
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name) && !isReaders(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value && !isReaders(name)) old.setAttribute(name, value);
  }
  if (old.hasAttribute("data-flash") && old.textContent !== node.textContent) flash(old);
  patchChildren(old, node);
}

function flash(node) {
  if (!matchMedia("(prefers-reduced-motion)").matches) node.animate({ opacity: [0.25, 1] }, 700);
}
