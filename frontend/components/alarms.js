/** Showing alarms. Their state is the server's, so it is the same on every screen. */

import { bedPath, request } from "../lib/api.js";
import { button, el, setText } from "../lib/dom.js";
import { clock } from "../lib/format.js";
import { confirmButtons } from "./patient.js";
import { attempt, forStaff } from "./shell.js";

/** @import { Alarm } from "../lib/types.js" */

const RANK = { low: 1, medium: 2, high: 3 };
const NEEDS_ACTION = { active: 20, latched: 10, acknowledged: 0 };
const MAX_ROWS = 3;

/** The most urgent first.
 * @param {Alarm[]} alarms */
function byUrgency(alarms) {
  /** @param {Alarm} alarm */
  const urgency = (alarm) => RANK[alarm.priority] + NEEDS_ACTION[alarm.state];
  return alarms.toSorted((a, b) => urgency(b) - urgency(a));
}

/** The highest priority whose cause is still there, acknowledged or not.
 * @param {Alarm[]} alarms */
export function gravest(alarms) {
  /** @param {Alarm} alarm */
  const gravity = (alarm) => (alarm.state === "latched" ? 0 : 10) + RANK[alarm.priority];
  return byUrgency(alarms).toSorted((a, b) => gravity(b) - gravity(a))[0];
}

/** Exclamation marks give the priority, so colour and flashing are not the only cues.
 * @param {Alarm} alarm */
export function lamp(alarm) {
  const lit = alarm.state === "active" && !alarm.suspended ? " lit" : "";
  const properties = {
    className: `lamp ${alarm.priority}${lit}`,
    role: "img",
    ariaLabel: `${alarm.priority} priority`,
  };
  return el("span", properties, "!".repeat(RANK[alarm.priority]));
}

/**
 * @param {Alarm} alarm
 * @param {boolean} named
 */
function row(alarm, named) {
  const notes = [
    clock(alarm.since),
    alarm.state === "latched" && "has passed",
    alarm.state === "acknowledged" && "acknowledged",
    alarm.suspended && "suspended",
  ];
  const text = el("strong", {}, (named ? `Bed ${alarm.bed}: ` : "") + alarm.text);
  const element = el(
    "div",
    { className: `alarm ${alarm.priority} ${alarm.state}` },
    lamp(alarm),
    text,
    el("span", { className: "note" }, notes.filter(Boolean).join(" · ")),
  );
  const path = `${bedPath(alarm.bed)}/alarms/acknowledge`;
  const acknowledge = () => attempt(request("POST", path, { code: alarm.code }));
  if (alarm.code === "confirm_patient" && !named)
    element.append(...confirmButtons(alarm.bed).map(forStaff));
  if (alarm.state !== "acknowledged") {
    element.append(
      forStaff(button(alarm.state === "latched" ? "Reset" : "Acknowledge", acknowledge)),
    );
  }
  return element;
}

export class AlarmBar {
  #shown = "";
  #paused = 0;
  #rows = el("div", { role: "alert", className: "alarm-rows" });
  #note = el("p", { className: "poor" });
  #pause = button("", () => attempt(request(this.#paused ? "DELETE" : "POST", "alarms/pause")));

  /**
   * @param {HTMLElement} section
   * @param {boolean} named Whether each alarm is given with its bed.
   */
  constructor(section, named) {
    this.section = section;
    this.named = named;
    section.append(this.#rows, forStaff(this.#pause), this.#note);
    this.show([], 0, []);
  }

  /**
   * @param {Alarm[]} alarms
   * @param {number} paused Seconds of audio pause that are left.
   * @param {string[]} suspended
   */
  show(alarms, paused, suspended) {
    const first = byUrgency(alarms).slice(0, MAX_ROWS);
    // Rows are rebuilt only when they change, so that a button is not swapped under a finger.
    const shown = JSON.stringify(first.map(({ sounding, ...alarm }) => alarm));
    if (shown !== this.#shown) this.#rows.replaceChildren(...first.map((a) => row(a, this.named)));
    this.#shown = shown;
    this.#paused = paused;
    const left = `${Math.floor(paused / 60)}:${String(paused % 60).padStart(2, "0")}`;
    setText(this.#pause, paused ? `Audio paused ${left}` : "Pause audio");
    this.#pause.ariaPressed = String(paused > 0);
    this.#pause.hidden = !alarms.length && !paused;
    const notes = [
      alarms.length > MAX_ROWS && `${alarms.length - MAX_ROWS} more`,
      suspended.length > 0 && `Alarms suspended: ${suspended.join("; ")}`,
    ];
    setText(this.#note, notes.filter(Boolean).join(" · "));
    this.section.hidden = this.#pause.hidden && !suspended.length;
  }
}
