/** Starts the screen, and opens the page that the address names. */

import { notify } from "./components/shell.js";
import { watch } from "./components/watch.js";
import { closeDialogs } from "./dialogs/dialog.js";
import { whenLoginIsNeeded } from "./lib/api.js";
import { byId } from "./lib/dom.js";
import { go, startNavigation } from "./lib/navigation.js";
import { guardTaps } from "./lib/taps.js";
import { language, say, translate } from "./lib/text.js";
import { openBedside } from "./pages/bedside.js";
import { fillCard, openCard } from "./pages/card.js";
import { openDoor } from "./pages/door.js";
import { openLogin } from "./pages/login.js";
import { openRecordings, openScoring } from "./pages/recordings.js";
import { openWard } from "./pages/ward.js";

/**
 * @param {string} name
 * @param {() => void} open
 */
const page = (name, open) => () => {
  const template = /** @type {HTMLTemplateElement} */ (byId(`${name}-page`));
  closeDialogs();
  notify("");
  document.title = say("app.name");
  document.body.classList.remove("silent", "idle", "blinded");
  document.body.dataset.page = name;
  byId("page").replaceChildren(template.content.cloneNode(true));
  // The researcher's pages are in English only.
  byId("page").lang = template.content.querySelector("[data-say]") ? language : "en";
  translate(byId("page"));
  watch.leavePage();
  open();
};

function openBed() {
  const view = new URLSearchParams(location.search).get("view");
  if (view === "door") page("door", openDoor)();
  else if (view === "card") page("card", openCard)();
  else page("bedside", openBedside)();
}

document.documentElement.lang = language;
translate(document);
addEventListener("beforeprint", () => fillCard(byId("printed")));
guardTaps(() => notify(say("screen.moved"), true));
whenLoginIsNeeded(() => {
  const next = location.pathname + location.search;
  if (location.pathname !== "/login") go(`/login?${new URLSearchParams({ next })}`, "replace");
});
startNavigation({
  "/": openBed,
  "/bedside": openBed,
  "/ward": page("ward", openWard),
  "/recordings": page("recordings", openRecordings),
  "/score": page("recordings", openScoring),
  "/login": page("login", openLogin),
});
watch.start();
