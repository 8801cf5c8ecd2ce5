/** Showing alarms. Their state and urgency are the server's, so they are the same on every screen. */

import { confirmButtons } from "../dialogs/patient.js";
import { bedPath, request } from "../lib/api.js";
import { button, el, Slots, setText } from "../lib/dom.js";
import { clock } from "../lib/format.js";
import { alarmInWords, suspendedInWords } from "../lib/notices.js";
import { say } from "../lib/text.js";
import { joined } from "../lib/words.js";
import { PauseButton } from "./pause.js";
import { attempt, forStaff } from "./shell.js";

/** @import { Alarm, Bed, Place } from "../lib/types.js" */

const SIGNS = { low: "!", medium: "!!", high: "!!!" };
const FIRST_ROWS = 3;

/** @param {Alarm} alarm */
export const isUnanswered = (alarm) => alarm.state === "active";

/** @param {Alarm} alarm */
const identity = ({ bed, code, since }) => JSON.stringify([bed, code, since]);

/** Exclamation marks give the priority, so colour and flashing are not the only cues.
 * @param {Alarm} alarm */
export function lamp(alarm) {
  const lit = alarm.sounding || (isUnanswered(alarm) && !alarm.suspended) ? " lit" : "";
  const properties = {
    className: `lamp ${alarm.priority}${lit}`,
    role: "img",
    ariaLabel: say(`alarms.${alarm.priority}`),
  };
  return el("span", properties, SIGNS[alarm.priority]);
}

/**
 * @param {Alarm} alarm
 * @param {{named: boolean, atItsBed: boolean, paused: boolean}} how
 */
function row(alarm, { named, atItsBed, paused }) {
  const notes = joined(
    clock(alarm.since),
    alarm.state === "latched" && say("alarms.passed"),
    alarm.state === "acknowledged" && say("alarms.acknowledged"),
    alarm.suspended && say("alarms.suspended"),
    paused && say("alarms.paused"),
  );
  const words = el(
    "p",
    {},
    el(
      "strong",
      {},
      (named ? `${say("common.bed", { bed: alarm.bed })}: ` : "") + alarmInWords(alarm),
    ),
    " ",
    el("span", { className: "note" }, notes),
  );
  const { code, since } = alarm;
  const acknowledge = () =>
    attempt(request("POST", `${bedPath(alarm.bed)}/alarms/acknowledge`, { code, since }));
  const answers = code === "confirm_patient" && atItsBed ? confirmButtons(alarm.bed) : [];
  if (alarm.state !== "acknowledged")
    answers.push(
      button(say(alarm.state === "latched" ? "alarms.reset" : "alarms.acknowledge"), acknowledge),
    );
  return el(
    "div",
    { className: `alarm ${alarm.priority} ${alarm.state}` },
    lamp(alarm),
    words,
    forStaff(el("div", { className: "answers" }, ...answers)),
  );
}

/**
 * The most urgent, and those that they must not hide: the one that is heard, the newest, and the
 * first of the bed on this page.
 * @param {Alarm[]} alarms
 * @param {Bed | undefined} here
 */
function alwaysShown(alarms, here) {
  const unanswered = alarms.filter(isUnanswered);
  const newest = Math.max(...unanswered.map(({ since }) => Date.parse(since)));
  const needed = [
    alarms.find(({ sounding }) => sounding),
    unanswered.find(({ since }) => Date.parse(since) === newest),
    here?.alarms[0],
  ];
  return alarms.filter((alarm, at) => at < FIRST_ROWS || needed.includes(alarm));
}

export class AlarmBar {
  #list = el("div", { role: "alert", className: "alarm-rows", tabIndex: 0 });
  #rows = new Slots(this.#list);
  #note = el("p", { className: "poor" });
  #pause = new PauseButton();
  #more = button("", () => {
    this.#open = !this.#open;
    this.#redraw();
  });
  #open = false;
  #redraw = () => {};
  /** @type {string[]} */
  #known = [];

  /** @param {HTMLElement} section */
  constructor(section) {
    this.section = section;
    const controls = el("div", { className: "alarm-controls" }, this.#more, this.#pause.element);
    section.append(this.#list, controls, this.#note);
  }

  /**
   * @param {Bed[]} beds
   * @param {Place} place
   */
  show(beds, place) {
    this.#redraw = () => this.show(beds, place);
    const here = beds.find(({ name }) => name === place.bed);
    const alarms = beds
      .flatMap((bed) => bed.alarms)
      .sort((a, b) => b.urgency - a.urgency || Date.parse(a.since) - Date.parse(b.since));
    const few = alwaysShown(alarms, here);
    const rest = alarms.filter((alarm) => !few.includes(alarm));
    this.#open &&= rest.length > 0;
    const shown = this.#open ? alarms : few;
    this.#showRows(shown, beds, here);
    this.#known = alarms.map(identity);

    const waiting = rest.filter(isUnanswered).length;
    const more = say(waiting ? "alarms.more_waiting" : "alarms.more", {
      count: rest.length,
      waiting,
    });
    setText(this.#more, this.#open ? say("alarms.fewer") : more);
    this.#more.ariaExpanded = String(this.#open);
    this.#more.hidden = !rest.length;
    this.#pause.show(beds, place);
    const suspended = here ? suspendedInWords(here).join("; ") : "";
    setText(this.#note, suspended && say("alarms.suspended_list", { list: suspended }));
    this.#list.hidden = !alarms.length;
    this.section.hidden = !alarms.length && !suspended && this.#pause.isEmpty;
  }

  /**
   * @param {Alarm[]} alarms
   * @param {Bed[]} beds
   * @param {Bed | undefined} here
   */
  #showRows(alarms, beds, here) {
    const pausedBeds = beds.filter((bed) => bed.audio_paused_s).map(({ name }) => name);
    const rows = alarms.map((alarm) => ({
      alarm,
      named: !here || beds.length > 1,
      atItsBed: alarm.bed === here?.name,
      paused: isUnanswered(alarm) && !alarm.sounding && pausedBeds.includes(alarm.bed),
    }));
    this.#rows.show(rows, ({ alarm, ...how }) => row(alarm, how));
    // A long list scrolls, and a new alarm must not be left outside it.
    const arrived =
      this.#list.children[alarms.findIndex((a) => !this.#known.includes(identity(a)))];
    if (arrived instanceof HTMLElement)
      this.#list.scrollTop = arrived.offsetTop + arrived.offsetHeight - this.#list.clientHeight;
  }
}
