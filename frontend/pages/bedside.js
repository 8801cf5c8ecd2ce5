/** The bedside page: joins the link to the read-out, trends, traces and the nurse's buttons. */

import { History } from "../charts/history.js";
import { Trace } from "../charts/trace.js";
import { Actions } from "../components/actions.js";
import { handover } from "../components/handover.js";
import { showReading } from "../components/readout.js";
import {
  attempt,
  forStaff,
  identify,
  isHidden,
  link,
  rare,
  showBadge,
  showMenu,
} from "../components/shell.js";
import { Tasks } from "../components/tasks.js";
import { watch } from "../components/watch.js";
import { closeDialogs, openDialog } from "../dialogs/dialog.js";
import { Electrodes } from "../dialogs/electrodes.js";
import { openLimits } from "../dialogs/limits.js";
import { openPatient, openStart } from "../dialogs/patient.js";
import { openImport } from "../dialogs/values.js";
import { bedPath, get, reviewAddress } from "../lib/api.js";
import { button, byId, setText } from "../lib/dom.js";
import { existingBed, follow } from "../lib/link.js";
import { thisVisit } from "../lib/navigation.js";
import { noticeInWords } from "../lib/notices.js";
import { say } from "../lib/text.js";
import {
  joined,
  liveReading,
  originBadge,
  signalInWords,
  taskNews,
  whySilent,
} from "../lib/words.js";

/** @import { Bed, Message } from "../lib/types.js" */

const FRAME_MS = 30;

class Bedside {
  #name = new URLSearchParams(location.search).get("bed");
  /** @type {Bed | null} */
  #bed = null;
  #isLive = false;
  /** The address can choose a view. Otherwise the screen keeps its last. */
  #isFull =
    (new URLSearchParams(location.search).get("view") ?? localStorage.getItem("view")) === "full";
  #history = new History(byId("history"), byId("chart-choices"));
  #actions = new Actions(byId("actions"));
  #tasks = new Tasks(byId("tasks"));
  #electrodes = new Electrodes();
  #traces = [new Trace("eeg"), new Trace("ecg")];
  #review = link("/recordings", say("menu.review"));
  #door = link("/?view=door", say("menu.door"));

  constructor() {
    for (const { plot, channel } of this.#traces)
      byId("signals").before(Object.assign(plot.canvas, { id: channel }));
    this.#traces.push(...Object.values(this.#electrodes.traces));
    this.#addControls();
    this.#showView();
    this.#cover(say("link.connecting"));
    watch.enterBedside(this.#name ?? "");
    this.#animate(thisVisit());
    const lost = (/** @type {string} */ reason) => {
      this.#cover(reason);
      this.#electrodes.show(null);
    };
    follow(
      () => this.#prepare(),
      (message) => this.#received(message),
      lost,
      thisVisit(),
    );
  }

  #addControls() {
    /** @type {(label: string, action: (bed: Bed) => unknown, className: string) => HTMLElement} */
    const control = (label, action, className) =>
      Object.assign(
        button(label, () => this.#bed && action(this.#bed)),
        { className },
      );
    const placeElectrodes = () => this.#bed && this.#electrodes.open(this.#bed);
    this.#review.classList.add("occupied", "unblinded");
    showMenu(
      link("/ward", say("menu.ward")),
      control(say("patient.name"), openPatient, "staff occupied"),
      control(
        say("handover.name"),
        (bed) => attempt(this.#openHandover(bed)),
        "occupied unblinded",
      ),
      ...watch.switches,
      control(say("limits.name"), (bed) => attempt(openLimits(bed)), "rare staff occupied"),
      control(say("electrodes.title"), placeElectrodes, "rare occupied"),
      control(`${say("import.title")}…`, openImport, "rare staff occupied"),
      rare(this.#review),
      rare(this.#door),
    );
    byId("no-data").append(
      forStaff(
        control(say("patient.start"), (bed) => openStart(bed, placeElectrodes), "primary start"),
      ),
    );
    byId("view").onclick = () => {
      this.#isFull = !this.#isFull;
      localStorage.setItem("view", this.#isFull ? "full" : "plain");
      const address = new URL(location.href);
      address.searchParams.delete("view");
      history.replaceState(history.state, "", address);
      this.#showView();
    };
  }

  /** @param {Bed} bed */
  async #openHandover(bed) {
    const content = await handover(bed.recording ?? "");
    const isStillShown = this.#bed?.recording === bed.recording && !isHidden(this.#bed);
    if (isStillShown) openDialog(say("handover.title", { bed: bed.name }), content);
  }

  #showView() {
    const bed = this.#bed && !isHidden(this.#bed) ? this.#bed : null;
    byId("bedside").classList.toggle("full", this.#isFull && !(this.#bed && !bed));
    setText("view", say(this.#isFull ? "bedside.plain" : "bedside.full"));
    this.#history.show(bed, this.#isFull);
  }

  /** @param {string | null} reason Why there is no data; null when there is. */
  #cover(reason, title = say("status.no_data")) {
    this.#isLive = reason === null;
    document.body.classList.toggle("silent", !this.#isLive);
    setText("no-data-title", title);
    setText("no-data-reason", reason ?? "");
    setText("no-data-tasks", this.#bed && !this.#isLive ? taskNews(this.#bed, null).text : "");
    if (this.#isLive) return;
    showReading(null, null);
    for (const trace of this.#traces) trace.wipe();
  }

  /** @param {Bed} bed */
  #showBed(bed) {
    const before = this.#bed;
    this.#bed = bed;
    /** @type {(fields: (of: Bed) => unknown[]) => boolean} */
    const changed = (fields) =>
      !before || JSON.stringify(fields(before)) !== JSON.stringify(fields(bed));
    // What was typed for one patient must not be saved for the next, nor sleep stay on a blinded screen.
    if (before && changed((of) => [of.recording, isHidden(of)]))
      closeDialogs(this.#electrodes.dialog);
    if (changed((of) => [of.recording, isHidden(of), of.eeg, of.ecg]))
      for (const trace of this.#traces) trace.reset(bed);
    const isIdle = bed.status === "idle";
    document.body.classList.toggle("idle", isIdle);
    document.body.classList.toggle("blinded", isHidden(bed));
    this.#showLabels(bed);
    for (const part of [this.#actions, this.#tasks, this.#electrodes]) part.show(bed);
    this.#showView();
    this.#cover(whySilent(bed), say(isIdle ? "status.empty" : "status.no_data"));
    if (this.#isLive) showReading(bed, liveReading(bed));
  }

  /** @param {Bed} bed */
  #showLabels(bed) {
    const name = say("common.bed", { bed: bed.name });
    document.title = joined(name, say("app.name"));
    setText("bed-name", name);
    setText("pseudonym", bed.pseudonym ?? "");
    setText("warnings", bed.warning_notices.map(noticeInWords).join("; "));
    const pace = say(bed.speed === 1 ? "signal.across" : "signal.excerpts");
    setText("signals", joined(signalInWords("EEG", bed.eeg), signalInWords("ECG", bed.ecg), pace));
    showBadge(joined(originBadge(bed), bed.blinded && !isHidden(bed) && say("badge.blinded")));
    this.#review.href = reviewAddress(bed.recording ?? "");
    this.#door.href = `/?${new URLSearchParams({ bed: bed.name, view: "door" })}`;
  }

  /** @param {Message} message */
  #received(message) {
    const bed = this.#bed;
    if (message.type === "bed") this.#showBed(message);
    if (!this.#isLive || !("recording" in message) || message.recording !== bed?.recording) return;
    if (message.type === "reading") showReading(bed, message);
    if (message.type === "waveform")
      for (const trace of this.#traces) if (trace.channel === message.channel) trace.add(message);
  }

  async #prepare() {
    await identify();
    // It is fixed from here on: another bed is another patient.
    this.#name = existingBed(await get("beds"), this.#name);
    watch.enterBedside(this.#name);
    return `${bedPath(this.#name)}/stream?topics=reading,waveform,bed&missing=false`;
  }

  /** @param {AbortSignal} visit */
  #animate(visit) {
    let last = 0;
    /** @param {number} now */
    const frame = (now) => {
      if (visit.aborted) return;
      requestAnimationFrame(frame);
      if (now - last < FRAME_MS) return;
      for (const trace of this.#traces) trace.draw((now - last) / 1000);
      last = now;
    };
    requestAnimationFrame(frame);
  }
}

export const openBedside = () => new Bedside();
