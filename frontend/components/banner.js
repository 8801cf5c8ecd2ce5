/** The top of every page, which stays in sight: the alarms, and why they may not be seen or heard. */

import { byId, el, Slots, setText } from "../lib/dom.js";
import { AlarmBar } from "./alarms.js";

/** @import { Notice } from "../lib/types.js" */

export class Banner {
  alarms = new AlarmBar(byId("alarms"));
  #notices = new Slots(byId("ward-notices"));

  constructor() {
    const element = byId("banner");
    // Dialogs and "No data" keep clear of it.
    const publishHeight = () =>
      document.documentElement.style.setProperty("--banner", `${element.offsetHeight}px`);
    new ResizeObserver(publishHeight).observe(element);
  }

  /** @param {Notice[]} notices */
  showNotices(notices) {
    this.#notices.show(notices, ({ text }) => el("p", { className: "warning" }, text));
  }

  /**
   * @param {string} reason Empty while alarms arrive.
   * @param {boolean} duringHighAlarm
   */
  showCutOff(reason, duringHighAlarm) {
    const urgent = duringHighAlarm ? " A high-priority alarm was sounding." : "";
    setText("no-alarms", reason && `This screen gets no alarms. ${reason}${urgent}`);
  }

  /** @param {boolean} blocked */
  showSoundBlocked(blocked) {
    byId("sound-blocked").hidden = !blocked;
  }
}
