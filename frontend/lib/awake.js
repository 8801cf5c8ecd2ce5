/** Keeping a screen that sounds from going dark, and its page from being frozen. */

const MAY_SLEEP = "This screen may go to sleep, and alarms would then not sound.";

let asked = false;

/** @param {(problem: string) => void} report Gets "" once both locks are held. */
export function keepAwake(report) {
  if (asked) return;
  asked = true;
  if (!navigator.wakeLock || !navigator.locks) {
    const cause = isSecureContext ? "Use a newer browser" : "Serve it over HTTPS";
    report(`${MAY_SLEEP} ${cause}, or switch sleep off on this device.`);
    return;
  }
  const refused = () => report(`${MAY_SLEEP} Switch battery saving and sleep off on this device.`);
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
