import { byId } from "./dom.js";
import { poll, showView } from "./page.js";
import { signIn } from "./sign_in.js";
import { acceptUploads } from "./upload.js";

if ((await signIn()).role === "operator") {
  poll(showView("view", "views/markets", () => ({})).refresh, 10_000);
  const scope = () => ({ market: byId("market-name").value.trim() });
  acceptUploads(scope, () => location.assign(`desk?${new URLSearchParams(scope())}`));
} else {
  location.replace("g");
}
