/**
 * The alarms that this screen shows and sounds: the whole ward's, or one bed's. They have their own
 * stream, which goes on whichever page is open.
 */

import { bedPath, LoginNeeded, request, whenLoginIsNeeded } from "../lib/api.js";
import { keepAwake } from "../lib/awake.js";
import { button, setText, toggle } from "../lib/dom.js";
import { Absent, existingBed, follow } from "../lib/link.js";
import { go, thisVisit } from "../lib/navigation.js";
import { say } from "../lib/text.js";
import { Banner } from "./banner.js";
import { Presence } from "./presence.js";
import { hasHadAccess, may, notify, recognise } from "./shell.js";
import { loudest, Sound } from "./sound.js";

/** @import { Bed, Message, Place, Priority } from "../lib/types.js" */
/** @typedef {{show: (beds: Bed[]) => void, lost: (reason: string) => void}} Viewer */

const LOGIN_ENDED = say("link.login_ended");

class Watch {
  /** Both are kept over a reload. The bed "" is whichever comes first. */
  #wholeWard = sessionStorage.getItem("watches ward") === "true";
  #bed = sessionStorage.getItem("watches bed");
  /** @type {Place} */
  #place = {};
  /** @type {Viewer | null} */
  #viewer = null;
  /** @type {{of: string, stop: AbortController} | null} */
  #stream = null;
  /** Empty unless the stream is live. @type {Bed[]} */
  #beds = [];
  #whyLost = "";
  /** @type {Priority | null} */
  #lastHeard = null;
  /** @type {Sound | null} */
  #sound = null;
  #started = false;
  #soundAtBed = false;
  #banner = new Banner();
  #presence = new Presence((notices) => this.#banner.showNotices(notices));
  #wardSwitch = button(say("menu.ward_alarms"), () => {
    this.#watchWard(!this.#wholeWard);
    notify(say(this.#wholeWard ? "alarms.ward_on" : "alarms.ward_off"));
  });
  /** The bedside is silent unless asked: it is there to protect sleep. */
  #soundSwitch = toggle(
    say("menu.sound"),
    (on) => {
      this.#soundAtBed = on;
      if (this.#started) this.#update();
    },
    "Sound",
  );
  switches = [this.#wardSwitch, Object.assign(this.#soundSwitch, { id: "sound" })];

  start() {
    this.#started = true;
    // A stream can outlive its login by some seconds.
    whenLoginIsNeeded(() => this.#beds.length && this.#connect(true));
    // Stream messages do this too, since a hidden tab's timers are slowed.
    setInterval(() => this.#signal(), 1000);
    this.#connect();
  }

  get needsLogin() {
    return this.#whyLost === LOGIN_ENDED;
  }

  get isAudible() {
    return this.#isOn && (this.#wholeWard || this.#soundAtBed);
  }

  get #isOn() {
    return !this.#place.door && (this.#wholeWard || this.#bed !== null);
  }

  afterLogin() {
    this.#whyLost = "";
    this.#connect(true);
  }

  enterWard() {
    this.#place = { ward: true };
    this.#watchWard(true);
  }

  /** @param {string} bed */
  enterBedside(bed) {
    this.#place = { bed };
    this.#bed = bed;
    sessionStorage.setItem("watches bed", bed);
    this.#connect();
  }

  /** An alarm is a patient's data, which the corridor must not get. */
  enterDoor() {
    this.#place = { door: true };
    this.#connect();
  }

  leavePage() {
    this.#place = {};
    this.#connect();
  }

  /** Pass the stream on, until the present page is left.
   * @param {Viewer} viewer */
  share(viewer) {
    this.#viewer = viewer;
    thisVisit().addEventListener("abort", () => {
      this.#viewer = null;
    });
    if (this.#beds.length) viewer.show(this.#beds);
    else if (this.#whyLost) viewer.lost(this.#whyLost);
  }

  /** @param {boolean} on */
  #watchWard(on) {
    this.#wholeWard = on;
    sessionStorage.setItem("watches ward", String(on));
    this.#connect();
  }

  get #wanted() {
    if (!this.#isOn) return "nothing";
    return this.#wholeWard ? "ward" : `bed ${this.#bed}`;
  }

  #connect(anew = false) {
    if (this.#started && (anew || this.#stream?.of !== this.#wanted)) {
      this.#stream?.stop.abort();
      const stop = new AbortController();
      [this.#stream, this.#beds] = [{ of: this.#wanted, stop }, []];
      if (this.#isOn) {
        keepAwake((problem) => setText("may-sleep", problem));
        const prepare = () => this.#prepare();
        follow(prepare, this.#received, this.#lost, stop.signal);
      } else [this.#whyLost, this.#lastHeard] = ["", null];
    }
    this.#update();
  }

  /** A scorer may not see beds, and is taken to the recordings. */
  #stopForScorer() {
    [this.#wholeWard, this.#bed] = [false, null];
    for (const key of ["watches ward", "watches bed"]) sessionStorage.removeItem(key);
    this.#connect();
    if (this.#place.ward || this.#place.bed !== undefined) go("/recordings", "replace");
  }

  async #prepare() {
    try {
      recognise(await request("GET", "me"));
      if (this.needsLogin) this.#whyLost = "";
      if (!may("read")) this.#stopForScorer();
      if (this.#wholeWard) return "ward/stream";
      const name = existingBed(await request("GET", "beds"), this.#bed);
      return `${bedPath(name)}/stream?topics=bed&missing=false`;
    } catch (error) {
      throw error instanceof LoginNeeded ? new Absent(LOGIN_ENDED) : error;
    }
  }

  /** @param {Message} message */
  #received = (message) => {
    if (message.type !== "ward" && message.type !== "bed") return;
    const beds = message.type === "ward" ? message.beds : [message];
    if (!beds.length) return this.#lost(say("link.no_beds"));
    [this.#beds, this.#whyLost] = [beds, ""];
    this.#lastHeard = loudest(beds.flatMap((bed) => bed.alarms));
    this.#update();
    this.#viewer?.show(beds);
  };

  /** @param {string} reason */
  #lost = (reason) => {
    [this.#beds, this.#whyLost] = [[], reason];
    this.#update();
    this.#viewer?.lost(reason);
  };

  /** Someone who has yet to log in has lost nothing. */
  get #isCutOff() {
    return this.#whyLost !== "" && (hasHadAccess() || !this.needsLogin);
  }

  #update() {
    const urgent = this.#lastHeard === "high" ? ` ${say("alarms.was_high")}` : "";
    this.#banner.showAlarms(this.#beds, this.#place, this.#isCutOff ? this.#whyLost + urgent : "");
    this.#wardSwitch.hidden = sessionStorage.getItem("watches ward") === null;
    this.#wardSwitch.ariaPressed = String(this.#wholeWard);
    this.#soundSwitch.hidden = this.#wholeWard || this.#bed === null;
    this.#signal();
  }

  /** Tones to the room, and a report to the server. */
  #signal() {
    const audible = this.isAudible;
    if (audible) this.#sound ??= new Sound(() => this.#signal());
    const blocked = audible && !!this.#sound?.isBlocked;
    this.#banner.showSoundBlocked(blocked && hasHadAccess());
    // Beds that cannot be seen are themselves an alarm, which must not quieten a high one.
    const priority = this.#isCutOff && this.#lastHeard !== "high" ? "medium" : this.#lastHeard;
    this.#sound?.play(audible ? priority : null);
    if (!may("read") || this.needsLogin) return;
    this.#presence.report({
      can_sound: audible && !blocked && this.#beds.length > 0,
      bed: this.#wholeWard ? null : (this.#beds[0]?.name ?? (this.#bed || null)),
    });
  }
}

export const watch = new Watch();
