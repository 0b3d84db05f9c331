import { byId, on } from "./dom.js";
import { acceptUploads, follow, showView, signIn } from "./page.js";

await signIn();
const market = new URLSearchParams(location.search).get("market");

if (market) {
  const filters = () => ({ find: byId("find")?.value ?? "", troubled: byId("troubled")?.checked ?? false });
  const refresh = showView("views/desk", () => ({ market, ...filters() }));
  on("input", "#filters", refresh);
  acceptUploads("v1/prices", { market }, ({ prices }) => {
    const count = Object.keys(prices).length;
    return `Sent prices for ${count} ${count === 1 ? "grade" : "grades"}.`;
  });
  // Heartbeats count too: a price in a market with no growers yet leads to no plan, and so to no event.
  follow({ market }, refresh);
} else {
  location.replace("./");
}
