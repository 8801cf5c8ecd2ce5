/** Keeping a screen that sounds from going dark, and its page from being frozen. */

import { say } from "./text.js";

const MAY_SLEEP = say("screen.may_sleep");

let asked = false;

/** @param {(problem: string) => void} report Gets "" once both locks are held. */
export function keepAwake(report) {
  if (asked) return;
  asked = true;
  if (!navigator.wakeLock || !navigator.locks) {
    report(`${MAY_SLEEP} ${say(isSecureContext ? "screen.old_browser" : "screen.no_https")}`);
    return;
  }
  const refused = () => report(`${MAY_SLEEP} ${say("screen.battery")}`);
  // A browser does not freeze a page in the background that holds a Web Lock.
  navigator.locks
    .request("idos-alarms", { mode: "shared" }, () => new Promise(() => {}))
    .catch(refused);
  let held = false;
  async function hold() {
    if (held || document.hidden) return;
    held = true;
    try {
      const lock = await navigator.wakeLock.request("screen");
      report("");
      lock.onrelease = () => {
        held = false;
        hold();
      };
    } catch {
      held = false;
      refused();
    }
  }
  for (const event of ["visibilitychange", "click"]) document.addEventListener(event, hold);
  hold();
}
