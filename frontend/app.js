/** Starts the screen, and opens the page that the address names. */

import { closeDialogs } from "./components/dialog.js";
import { notify } from "./components/shell.js";
import { watch } from "./components/watch.js";
import { whenLoginIsNeeded } from "./lib/api.js";
import { byId } from "./lib/dom.js";
import { go, startNavigation } from "./lib/navigation.js";
import { guardTaps } from "./lib/taps.js";
import { openBedside } from "./pages/bedside.js";
import { openLogin } from "./pages/login.js";
import { openRecordings } from "./pages/recordings.js";
import { openWard } from "./pages/ward.js";

/**
 * @param {string} name
 * @param {() => void} open
 */
const page = (name, open) => () => {
  const template = /** @type {HTMLTemplateElement} */ (byId(`${name}-page`));
  closeDialogs();
  notify("");
  document.title = "IDOS monitor";
  document.body.classList.remove("silent", "idle");
  byId("page").replaceChildren(template.content.cloneNode(true));
  watch.leavePage();
  open();
};

guardTaps(() => notify("The screen moved, so that tap did nothing.", true));
whenLoginIsNeeded(() => {
  const next = location.pathname + location.search;
  if (location.pathname !== "/login") go(`/login?${new URLSearchParams({ next })}`, "replace");
});
startNavigation({
  "/": page("bedside", openBedside),
  "/bedside": page("bedside", openBedside),
  "/ward": page("ward", openWard),
  "/recordings": page("recordings", openRecordings),
  "/login": page("login", openLogin),
});
watch.start();
