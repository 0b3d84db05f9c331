// Choosing the token for this page, and asking for one when there is none.

import { candidates, drop, dropAll, held, keep, onChangeInAnotherTab, takeEarlierToken } from "./credentials.js";
import { byId, on, pause, sentence, showTrouble } from "./dom.js";
import { call, isShutOut, isSignedOut, useToken } from "./server.js";

const RETRY_MS = 3000;
const named = () => Object.fromEntries(new URLSearchParams(location.search));

async function accessOf(token) {
  for (;;) {
    try {
      const access = await (await call("v1/access", {}, { token })).json();
      showTrouble("sign-in", null);
      return access;
    } catch (error) {
      if (isShutOut(error)) throw error;
      showTrouble("sign-in", error.message);
      await pause(RETRY_MS);
    }
  }
}

// A token joins those that are held, and so never takes the place of a stronger one.
async function offer(text, remembered) {
  const token = text.split("#").pop().trim();
  const access = await accessOf(token);
  if (access.expires) keep(token, access, remembered);
  return access;
}

const pageOf = ({ grower, market }) => `g?${new URLSearchParams({ grower, market })}`;

async function choose() {
  const [linked, earlier] = [location.hash.slice(1), takeEarlierToken()];
  if (earlier) await offer(...earlier).catch(() => {}); // If it has expired, the form asks for another.
  if (linked) {
    // Out of the address bar and the history, whether it is good or not.
    history.replaceState(null, "", location.pathname + location.search);
    const access = await offer(linked, false);
    if (access.grower && !location.search) history.replaceState(null, "", pageOf(access));
  }
  let refusal = held().length ? new Error("you are signed in, but not to this page") : null;
  for (const { token } of candidates(named())) {
    try {
      const access = await accessOf(token);
      useToken(token);
      return access;
    } catch (error) {
      drop(token);
      refusal = error;
    }
  }
  // A server with no secret asks for none.
  return accessOf(null).catch((error) => Promise.reject(error.status === 401 ? refusal : error));
}

// The caller's access. It never returns if they have none: signing in loads the page again.
export async function signIn() {
  try {
    const access = await choose();
    byId("sign-out").hidden = !access.expires;
    return access;
  } catch (refusal) {
    showSignIn(refusal);
    return new Promise(() => {});
  }
}

export function showSignIn(refusal) {
  document.querySelectorAll("dialog[open]").forEach((dialog) => dialog.close());
  for (const id of ["view", "toast"]) byId(id).replaceChildren();
  for (const id of ["trouble", "connection"]) byId(id).hidden = true;
  byId("sign-in").hidden = false;
  byId("go-home").hidden = byId("sign-out").hidden = !held().length;
  Object.assign(byId("sign-in-problem"), { hidden: !refusal, textContent: refusal ? sentence(refusal.message) : "" });
}

on("submit", "#sign-in", async (_, event) => {
  event.preventDefault();
  try {
    const access = await offer(byId("token").value, byId("remember").checked);
    if (access.grower) location.assign(pageOf(access));
    else location.reload();
  } catch (refusal) {
    showSignIn(refusal);
  }
});

on("click", "#sign-out", () => {
  dropAll();
  location.assign("./");
});

function followOtherTabs() {
  if (isSignedOut() || (!byId("sign-in").hidden && candidates(named()).length)) location.reload();
}

onChangeInAnotherTab(followOtherTabs);
// The Back button may bring a page back from memory, as it was before signing out.
addEventListener("pageshow", (event) => event.persisted && followOtherTabs());
// A second link, opened in the same tab, may differ only after the #.
addEventListener("hashchange", () => location.reload());
