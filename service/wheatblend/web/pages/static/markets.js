import { showView, signIn } from "./page.js";

const REFRESH_MS = 10_000;

if ((await signIn()).role === "operator") {
  const refresh = showView("views/markets", () => ({}));
  setInterval(() => document.hidden || refresh(), REFRESH_MS);
} else {
  location.replace("g");
}
