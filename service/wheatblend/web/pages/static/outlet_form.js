// The dialog in which a desk enters a buyer's bid, or a grower a contract.

import { onSubmit, openDialog, send } from "./actions.js";
import { byId, localTime, on, tell, timeIn } from "./dom.js";

function addPrice(grade, price = "") {
  const row = byId("outlet-price").content.cloneNode(true);
  const grades = new Set([...[...byId("grade-names").options].map((option) => option.value), ...(grade ? [grade] : [])]);
  row.querySelector("select").append(...[...grades].map((name) => new Option(name, name, false, name === grade)));
  row.querySelector("input").value = price;
  byId("outlet-prices").append(row);
}

// `list` is the field of the route's body that takes them.
export function editOutlets(route, list, done) {
  const fields = [...document.querySelectorAll("#outlet [name]")];
  const [id] = fields;
  let original;

  on("click", "[data-outlet]", (button) => {
    original = JSON.parse(button.dataset.outlet);
    for (const field of fields) field.value = field.name === "expires" ? localTime(original.expires) : (original[field.name] ?? "");
    id.readOnly = Boolean(id.value);
    byId("outlet-prices").replaceChildren();
    for (const quote of original.prices ? Object.entries(original.prices) : [[]]) addPrice(...quote);
    openDialog("outlet");
  });

  on("click", "#outlet-more", () => {
    addPrice();
    byId("outlet-prices").lastElementChild.querySelector("select").focus();
  });

  onSubmit("#outlet form", async () => {
    const place = byId("outlet-result");
    const quotes = [...byId("outlet-prices").children].map((row) => [...row.querySelectorAll("select, input")].map((field) => field.value));
    const priced = quotes.filter(([, price]) => price);
    // What the form has no field for, such as other sites' prices, stays as it was.
    const outlet = { ...original, prices: Object.fromEntries(priced) };
    for (const field of fields) {
      outlet[field.name] = (field.name === "expires" ? timeIn(field, original.expires) : field.value.trim()) || undefined;
    }
    if (!(outlet.base_grade in outlet.prices)) delete outlet.base_grade;
    const isTaken = !id.readOnly && [...document.querySelectorAll("[data-outlet-id]")].some((row) => row.dataset.outletId === outlet[id.name]);
    if (isTaken) tell(place, "failed", "That number is in use. Give another, or edit the one that has it.");
    else if (Object.keys(outlet.prices).length < priced.length) tell(place, "failed", "A grade has two prices.");
    else if (await send(route, { [list]: [outlet] }, done, { place })) byId("outlet").close();
  });
}
