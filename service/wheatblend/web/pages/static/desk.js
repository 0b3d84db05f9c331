import { onSubmit, openDialog, send, startActions, toast } from "./actions.js";
import { byId, on, sentence, tell, timeIn, timeZone } from "./dom.js";
import { editOutlets } from "./outlet_form.js";
import { follow, pagedList, poll, showView } from "./page.js";
import { call, download } from "./server.js";
import { signIn } from "./sign_in.js";
import { acceptUploads } from "./upload.js";

await signIn();
const market = new URLSearchParams(location.search).get("market")?.trim();

if (market) start();
else location.replace("./");

function start() {
  const growerQuery = pagedList("growers", () => desk.hurry());
  const tradeQuery = pagedList("trades", () => trades.hurry());
  const trades = showView("trades-view", "views/trades", () => [["market", market], ["time_zone", timeZone], ...tradeQuery()], { leastMs: 2000 });
  const supply = showView("supply-view", "views/supply", () => byId("supply-grade") && { market, grade: byId("supply-grade").value }, { leastMs: 5000 });
  const after = () => [trades, supply].forEach((view) => view.refresh());
  const desk = showView("view", "views/desk", () => [["market", market], ...growerQuery()], { after });
  const hurry = () => [desk, trades].forEach((view) => view.hurry());

  on("change", "#supply-grade", supply.hurry);
  startActions({ market }, hurry);
  acceptUploads(() => ({ market }), hurry);
  editOutlets("v1/market/bids", "bids", "The bid is saved.");
  follow({ market }, desk.refresh);
  poll(desk.refresh, 3000);
}

// Only the rows that were typed in are sent, so a feed's newer prices for the others stand.
const edited = new Set();

function markEdited() {
  for (const input of document.querySelectorAll("#grades input")) input.toggleAttribute("data-edited", edited.has(input));
}

on("input", "#grades input", (input) => {
  edited.add(input);
  markEdited();
});

on("reset", "#grades", () => {
  edited.clear();
  markEdited();
});

onSubmit("#grades", async (form) => {
  const [prices, expires] = [[], []];
  for (const row of new Set([...edited].map((input) => input.closest("[data-grade]")))) {
    const [price, expiry] = row.querySelectorAll("input");
    prices.push([row.dataset.grade, price.value || null]);
    if (price.value) expires.push([row.dataset.grade, timeIn(expiry, expiry.dataset.time)]);
  }
  if (!prices.length) return toast("current", "No bid has been changed.");
  const sent = new Map([...edited].map((input) => [input, input.value]));
  const body = { prices: Object.fromEntries(prices), expires: Object.fromEntries(expires) };
  if (!(await send("v1/market/prices", body, `Saved the bids for ${Object.keys(body.prices).join(", ")}.`))) return;
  // Resetting lets the fields follow the market again. What has been typed meanwhile is put back.
  const typedSince = [...edited].filter((input) => input.value !== sent.get(input)).map((input) => [input, input.value]);
  sent.forEach((value, input) => (input.defaultValue = value));
  if (form.contains(document.activeElement)) form.focus({ preventScroll: true });
  form.reset();
  for (const [input, value] of typedSince) edited.add(Object.assign(input, { value }));
  markEdited();
});

on("click", "[data-hold]", () => openDialog("hold"));

onSubmit("#hold form", async () => {
  const body = { reason: byId("hold-reason").value };
  if (await send("v1/market/hold", body, "The market is held.", { place: byId("hold-result") })) byId("hold").close();
});

onSubmit("#add-grower", async (form) => {
  const grower = byId("new-grower").value.trim();
  if (!(await send("v1/growers", {}, `${grower} is added.`, { query: { grower } }))) return;
  form.reset();
  offerLink(grower);
});

let linked;

function offerLink(grower) {
  byId("link-grower").textContent = linked = grower;
  byId("link-sells").checked = false;
  openDialog("link");
  issueLink();
}

async function issueLink() {
  const [grower, sells] = [linked, byId("link-sells").checked];
  byId("link-url").value = byId("link-note").textContent = "";
  byId("link-result").replaceChildren();
  try {
    const { url, expires } = await (await call("v1/links", { market, grower }, { json: { may_sell: sells } })).json();
    if (grower !== linked || sells !== byId("link-sells").checked) return;
    byId("link-url").value = url;
    const use = sells ? "Whoever has it can sell this grower's grain, so hand it over privately." : "It cannot sell. It shows their plan, and can change their tickets if growers may upload them.";
    byId("link-note").textContent = expires
      ? `${use} It lasts until ${new Date(expires).toLocaleDateString([], { dateStyle: "medium" })}.`
      : "This server has no secret, so the link works only on this machine, where anyone can sell.";
  } catch (error) {
    tell(byId("link-result"), "failed", "No link could be made.", [sentence(error.message)]);
  }
}

on("click", "[data-link]", (button) => offerLink(button.dataset.link));
on("change", "#link-sells", issueLink);

onSubmit("#link form", async () => {
  if (!byId("link-url").value) return;
  byId("link-url").select();
  try {
    await navigator.clipboard.writeText(byId("link-url").value);
    tell(byId("link-result"), "current", "Copied.");
  } catch {
    tell(byId("link-result"), "held", "This browser lets no page copy. The link is selected: copy it yourself.");
  }
});

on("click", "[data-trades-since]", (button) =>
  download("v1/trades", { market, since: button.dataset.tradesSince, time_zone: timeZone, format: "csv" }).catch((error) =>
    toast("failed", "The trades could not be downloaded.", [sentence(error.message)]),
  ),
);
