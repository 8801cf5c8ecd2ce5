/** The button that pauses audio: the ward's on the ward screen, and one bed's at its bedside. */

import { bedPath, request } from "../lib/api.js";
import { button, el, Slots, setText } from "../lib/dom.js";
import { counted } from "../lib/format.js";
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
    /** @param {Bed[]} some */
    const where = ([only, other]) => (only && !other && watched[1] ? ` in bed ${only.name}` : "");
    const reach = place.ward ? ` (${counted(sounding.length, "alarm")})` : where(beds);
    const left = countdown(Math.max(0, ...paused.map((bed) => bed.audio_paused_s)));
    setText(
      control,
      sounding.length ? `Pause audio${reach}` : `Audio paused ${left}${where(paused)}`,
    );
    control.ariaPressed = String(!sounding.length);
  }
}
