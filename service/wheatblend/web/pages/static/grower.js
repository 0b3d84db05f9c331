import { onSubmit, send, startActions, toast } from "./actions.js";
import { byId, isEdited, on, sentence, tell, timeZone } from "./dom.js";
import { editOutlets } from "./outlet_form.js";
import { follow, pagedList, poll, showView } from "./page.js";
import { render } from "./patch.js";
import { call, download } from "./server.js";
import { signIn } from "./sign_in.js";
import { acceptUploads } from "./upload.js";

const access = await signIn();
const asked = new URLSearchParams(location.search);
const account = { grower: asked.get("grower") ?? access.grower, market: asked.get("market") ?? access.market };

if (account.grower && account.market) {
  const ticketQuery = pagedList("tickets", () => view.hurry());
  const view = showView("view", "views/grower", () => [...Object.entries(account), ...ticketQuery()], { after: dateTrial });
  startActions(account, view.hurry);
  acceptUploads(() => account, view.hurry);
  editOutlets("v1/contracts/edit", "contracts", "The contract is saved.");
  // Heartbeats count too, since a worker that has stopped sends no event.
  follow(account, view.refresh);
  poll(() => byId("lag") && view.refresh(), 3000);
} else {
  location.replace("./");
}

on("click", "[data-download]", async (button) => {
  try {
    const response = await download("v1/plan/file", { ...account, format: button.dataset.download, time_zone: timeZone });
    const warning = response.headers.get("Wheatblend-Warning");
    if (warning) toast("held", "Check before you hand this in.", [decodeURIComponent(warning)]);
  } catch (error) {
    toast("failed", "The plan could not be downloaded.", [sentence(error.message)]);
  }
});

onSubmit("#what-if", async (form) => {
  const typed = [...form.querySelectorAll("[data-grade]")].filter((input) => input.value);
  const prices = Object.fromEntries(typed.map((input) => [input.dataset.grade, input.value]));
  const splits = byId("splits").value;
  const json = { prices, max_splits: /^\d+$/.test(splits) ? Number(splits) : splits || null };
  const result = byId("what-if-result");
  tell(result, "waiting", "Working it out…");
  try {
    render(result, await (await call("views/what-if", account, { json })).text());
    dateTrial();
  } catch (error) {
    tell(result, "failed", "That could not be worked out.", [sentence(error.message)]);
  }
});

on("reset", "#what-if", () => byId("what-if-result").replaceChildren());

// A what-if was compared with one version of the plan, and claims nothing once there is a newer, or prices move.
function dateTrial() {
  const [trial, plan] = [byId("trial"), byId("title")?.dataset];
  if (trial && (Number(plan.version) > Number(trial.dataset.version) || plan.atOldPrices)) trial.classList.add("outdated");
}

on("focusin", "[name=time_zone]", () => {
  if (!byId("time-zones").children.length) byId("time-zones").append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
});

// Quiet hours mean the grower's own night, so they bring this device's time zone in place of the default.
on("input", "#settings [type=time]", ({ form }) => {
  const zone = form.elements.time_zone;
  if (zone.value === "UTC") zone.value = timeZone;
});

// Only what was changed is sent, so the rest still follows the handler's defaults.
onSubmit("#settings", async (form) => {
  const { min_gain, alert_threshold, time_zone, minutes, quiet_from: from, quiet_until: until } = form.elements;
  const change = Object.fromEntries([min_gain, alert_threshold, time_zone].filter(isEdited).map(({ name, value }) => [name, value]));
  if (isEdited(minutes)) change.alert_interval_seconds = Math.round(60 * minutes.value);
  if (!from.value !== !until.value) return toast("failed", "Give both ends of the quiet hours, or neither.");
  if ([from, until].some(isEdited)) change.quiet_hours = from.value ? `${from.value}-${until.value}` : "none";
  if (!Object.keys(change).length) return toast("current", "No setting has been changed.");
  if (await send("v1/settings", change, "Your settings are saved.")) {
    for (const input of form.querySelectorAll("input")) input.defaultValue = input.value;
  }
});
