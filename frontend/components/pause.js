/** The button that pauses audio: the ward's on the ward screen, and one bed's at its bedside. */

import { bedPath, request } from "../lib/api.js";
import { button, el, Slots, setText } from "../lib/dom.js";
import { say } from "../lib/text.js";
import { attempt, forStaff } from "./shell.js";

/** @import { Bed, Place } from "../lib/types.js" */

/** @param {number} seconds */
const countdown = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;

export class PauseButton {
  element = forStaff(el("div"));
  #slot = new Slots(this.element);

  get isEmpty() {
    return !this.element.firstChild;
  }

  /**
   * @param {Bed[]} watched
   * @param {Place} place
   */
  show(watched, place) {
    const beds = watched.filter(({ name }) => place.ward || name === place.bed);
    const sounding = beds.flatMap((bed) => bed.alarms).filter((alarm) => alarm.sounding);
    const paused = beds.filter((bed) => bed.audio_paused_s);
    const path = place.ward ? "alarms/pause" : `${bedPath(place.bed ?? "")}/alarms/pause`;
    const offered = sounding.length || paused.length ? [{ path, sounding }] : [];
    this.#slot.show(offered, () =>
      button("", () => attempt(request(sounding.length ? "POST" : "DELETE", path))),
    );
    const control = this.element.querySelector("button");
    if (!control) return;
    /** @type {(what: string, some: Bed[]) => string} */
    const placed = (what, [only, other]) =>
      only && !other && watched[1] ? say("alarms.in_bed", { what, bed: only.name }) : what;
    const offer = place.ward
      ? say("alarms.pause_ward", { count: sounding.length })
      : placed(say("alarms.pause"), beds);
    const left = countdown(Math.max(0, ...paused.map((bed) => bed.audio_paused_s)));
    setText(
      control,
      sounding.length ? offer : placed(say("alarms.audio_paused", { left }), paused),
    );
    control.ariaPressed = String(!sounding.length);
  }
}
