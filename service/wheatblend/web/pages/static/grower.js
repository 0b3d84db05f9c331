import { byId, on, render, tell, tellRefusal } from "./dom.js";
import { acceptUploads, follow, showView, signIn } from "./page.js";
import { call } from "./server.js";

const access = await signIn();
const asked = new URLSearchParams(location.search);
const account = { grower: asked.get("grower") ?? access.grower, market: asked.get("market") ?? access.market };

if (account.grower && account.market) {
  const refresh = showView("views/grower", () => account);
  acceptUploads("v1/loads", account, describeUpload);
  follow(account, (name) => name === "heartbeat" || refresh());
} else {
  location.replace("./");
}

function describeUpload({ load_count: count, tonnes }) {
  return `Received ${count.toLocaleString("en")} ${count === 1 ? "load" : "loads"}, ${Number(tonnes).toLocaleString("en")} t.`;
}

on("click", "[data-go]", (button) => byId(button.dataset.go).scrollIntoView());

on("click", "[data-download]", async (button) => {
  byId("download-result").replaceChildren();
  try {
    const response = await call("v1/plan/file", { ...account, format: button.dataset.download });
    const name = decodeURIComponent(response.headers.get("Content-Disposition").split("UTF-8''")[1]);
    const address = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href: address, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60_000);
  } catch (error) {
    tellRefusal(byId("download-result"), "The plan could not be downloaded.", error);
  }
});

let working = false;

on("submit", "#what-if", async (form, event) => {
  event.preventDefault();
  if (working) return;
  working = true;
  const typed = [...form.querySelectorAll("[data-grade]")].filter((input) => input.value);
  const prices = Object.fromEntries(typed.map((input) => [input.dataset.grade, input.value]));
  const splits = byId("splits").value;
  const json = { prices, max_splits: /^\d+$/.test(splits) ? Number(splits) : splits || null };
  const result = byId("what-if-result");
  tell(result, "waiting", "Working it out…");
  try {
    const html = await (await call("views/what-if", account, { json })).text();
    result.replaceChildren();
    render(result, html);
  } catch (error) {
    tellRefusal(result, "That could not be worked out.", error);
  }
  working = false;
});

on("reset", "#what-if", () => byId("what-if-result").replaceChildren());

// Fixed when the dialog opens: the plan behind it may change, and a second press must be the same request.
let commit, arming;
const READING_MS = 1000;

on("click", "[data-commit]", ({ dataset }) => {
  const id = [...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(36)).join("");
  commit = { request_id: `page-${id}`, version: Number(dataset.version), lot_id: dataset.commit, min_price: dataset.price };
  byId("commit-lot").textContent = dataset.about;
  byId("commit-result").replaceChildren();
  // The second half of a double tap lands on the dialog, and must find nothing there to press.
  const button = Object.assign(byId("commit-confirm"), { hidden: false, disabled: true });
  clearTimeout(arming);
  arming = setTimeout(() => (button.disabled = false), READING_MS);
  byId("commit").showModal();
});

on("click", "#commit-close", () => byId("commit").close());

on("click", "#commit-confirm", async (button) => {
  const json = commit;
  button.hidden = true;
  tell(byId("commit-result"), "waiting", "Committing…");
  const [kind, heading, line, settled] = await requestCommit(json);
  if (json !== commit) return;
  tell(byId("commit-result"), kind, heading, [line]);
  button.hidden = settled;
});

async function requestCommit(json) {
  const again = "Press the button again to check: the lot cannot be committed twice.";
  try {
    const { answer } = await (await call("v1/commits", account, { json })).json();
    if (!answer) return ["held", "The request is in, but is not yet decided.", again, false];
    const { lot, price, currency } = answer;
    return ["current", "Committed.", `${lot.tonnes} t of ${lot.grade} at ${price} ${currency} a tonne.`, true];
  } catch (error) {
    if (error.status >= 400 && error.status < 500) return ["failed", "Not committed.", error.message, true];
    return ["held", "It is not known whether the request arrived.", again, false];
  }
}
