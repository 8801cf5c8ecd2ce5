/** The top of every page, which stays in sight: the alarms, and why they may not be seen or heard. */

import { byId, el, Slots, setText } from "../lib/dom.js";
import { noticeInWords } from "../lib/notices.js";
import { holdWhatMoves } from "../lib/taps.js";
import { say } from "../lib/text.js";
import { AlarmBar } from "./alarms.js";

/** @import { Bed, Notice, Place } from "../lib/types.js" */

export class Banner {
  #alarms = new AlarmBar(byId("alarms"));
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
    holdWhatMoves(() =>
      this.#notices.show(notices, (each) => el("p", { className: "warning" }, noticeInWords(each))),
    );
  }

  /**
   * @param {Bed[]} beds
   * @param {Place} place
   * @param {string} whyCutOff Empty while alarms arrive.
   */
  showAlarms(beds, place, whyCutOff) {
    holdWhatMoves(() => {
      this.#alarms.show(beds, place);
      setText("no-alarms", whyCutOff && say("alarms.cut_off", { why: whyCutOff }));
    });
  }

  /** @param {boolean} blocked */
  showSoundBlocked(blocked) {
    byId("sound-blocked").hidden = !blocked;
  }
}
