// An upload: a preview, again after each choice, then the file itself, and a receipt that stays.

import { onSubmit, send } from "./actions.js";
import { byId, element, on, sentence, tell } from "./dom.js";
import { render } from "./patch.js";
import { call } from "./server.js";

const ROUTES = { loads: "v1/loads", contracts: "v1/contracts", prices: "v1/prices", bids: "v1/bids", grades: "v1/standard" };
const NOUNS = { loads: "Loads", contracts: "Contracts", prices: "Prices", bids: "Bids", grades: "Standard" };

// `scope` gives the market, and the grower if the file is one grower's.
export function acceptUploads(scope, onSent) {
  let file, turn = Promise.resolve();
  const [result, preview] = [() => byId("upload-result"), () => byId("upload-preview")];
  const choices = () => [...new FormData(byId("upload"))].filter(([, value]) => value);
  const post = (route, more = []) =>
    call(route, [...Object.entries(scope()), ["name", file.name.slice(-200)], ...choices(), ...more], { method: "POST", body: file });

  // One after another, since a grower may have only one upload under way.
  const showPreview = (isNew) => (turn = turn.then(async () => {
    if (!file) return;
    if (isNew) preview().replaceChildren();
    preview().classList.remove("sent");
    tell(result(), "waiting", `Reading ${file.name}…`);
    try {
      const html = await (await post("views/upload", [["kind", byId("upload-kind").value]])).text();
      result().replaceChildren();
      render(preview(), html);
      if (isNew) preview().focus();
    } catch (error) {
      tell(result(), "failed", "The file could not be read. Nothing has changed.", [sentence(error.message)]);
    }
  }));

  on("change", "#file", async (input) => {
    const [chosen] = input.files;
    if (!chosen || byId("market-name")?.reportValidity() === false) return (input.value = "");
    // A copy, so that what is confirmed is what was previewed, even if the file is saved again meanwhile.
    file = new File([await chosen.arrayBuffer()], chosen.name);
    input.value = "";
    showPreview(true);
  });
  on("change", "#upload-kind", () => showPreview(true));
  on("change", "#upload-preview :is(select, [name=replace]), #market-name", () => showPreview(false));

  on("click", "#upload-none", () => {
    for (const list of byId("preview-choices").querySelectorAll("[name=column]")) {
      list.value ||= [...list.options].find((option) => option.value.endsWith("=")).value;
    }
    showPreview(false);
  });

  on("click", "#upload-cancel", () => {
    file = null;
    for (const place of [result(), preview()]) place.replaceChildren();
    byId("file").focus();
  });

  onSubmit("#upload", async () => {
    await turn;
    if (!file || !byId("upload-send")) return;
    const kind = byId("upload-kind").value;
    const isOwn = Boolean(scope().grower);
    tell(result(), "waiting", `Sending ${file.name}…`);
    try {
      const reply = await (await post(kind === "loads" && !isOwn ? "v1/market/loads" : ROUTES[kind])).json();
      showReceipt(file.name, kind, reply.growers ? Object.values(reply.growers) : [reply], isOwn);
      byId("preview-columns")?.removeAttribute("open");
      preview().classList.add("sent");
      file = null;
      onSent();
    } catch (error) {
      if (!error.isCertain) {
        tell(result(), "held", "It is not known whether the file was taken.", [
          "It may still go through. Confirm again to make sure: nothing is counted twice.",
        ]);
      } else {
        // Something has changed since the preview, and a new one says what.
        await showPreview(false);
        tell(result(), "failed", "The file was not taken.", error.problems.some((each) => each.includes("the parameter")) ? [] : error.problems);
      }
    }
    result().focus({ preventScroll: true });
    result().scrollIntoView({ block: "center" });
  });
}

function showReceipt(name, kind, receipts, isOwn) {
  const place = byId("upload-result");
  const count = (change) => receipts.reduce((sum, { changes }) => sum + (changes?.[change].length ?? 0), 0);
  const counts = ["added", "corrected", "removed", "unchanged"].filter(count).map((change) => `${count(change)} ${change}`);
  const time = new Date().toLocaleTimeString([], { timeStyle: "short" });
  const notice = tell(place, "current", `${name} was taken at ${time}.`, counts.length ? [`${NOUNS[kind]}: ${counts.join(", ")}.`] : []);
  if (isOwn) {
    const toPlan = Object.assign(element("button", "minor primary", "See your plan"), { type: "button" });
    toPlan.dataset.go = "title";
    notice.append(toPlan, " ");
  }
  const [{ upload_id }] = receipts;
  if (!upload_id) return;
  const undo = Object.assign(element("button", "minor", "Undo this upload"), { type: "button" });
  undo.onclick = async () => {
    const outcome = element("div", "");
    place.replaceChildren(notice, outcome);
    const undone = await send(isOwn ? "v1/undo" : "v1/market/undo", {}, "The upload is undone.", { place: outcome, query: { upload_id } });
    if (!undone) return;
    const kept = undone.changed_since.length ? [`These have changed again since, and are left as they are: ${undone.changed_since.join(", ")}.`] : [];
    tell(place, "current", `${name} is undone.`, kept);
    byId("upload-preview").replaceChildren();
    place.focus();
  };
  notice.append(undo);
}
