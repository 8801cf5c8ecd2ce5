/** Where the electrodes go, with the live signal of each pair. */

import { Trace } from "../charts/trace.js";
import { HeldSignal } from "../components/signal.js";
import { byId, el, setText } from "../lib/dom.js";
import { say, translate } from "../lib/text.js";
import { advice, liveReading, signalInWords, whySilent } from "../lib/words.js";
import { openDialog } from "./dialog.js";

/** @import { Bed, Reading } from "../lib/types.js" */
/** @typedef {{is: "waiting" | "good" | "bad", text: string}} Verdict */

const SIGNS = { waiting: "…", good: "✓", bad: "✕" };
/** The faults that one electrode can cause. The monitor is not told which of the two it is. */
const OF_AN_ELECTRODE = ["flat", "clipping", "mains", "movement"];

/** @type {Verdict} */
const GOOD = { is: "good", text: say("electrodes.good") };

/** @param {Reading} reading
 * @returns {Verdict} */
function ecgVerdict({ ecg_status, hr }) {
  if (ecg_status === "no_ecg") return { is: "waiting", text: say("heart.no_ecg") };
  if (ecg_status === "ok")
    return hr === null ? { is: "waiting", text: say("electrodes.waiting") } : GOOD;
  const pair = ecg_status === "missing" ? "" : ` ${say("electrodes.pair")}`;
  return { is: "bad", text: `${say(`heart.${ecg_status}`)}.${pair}` };
}

export class Electrodes {
  traces = { eeg: new Trace("eeg", [0, 0]), ecg: new Trace("ecg", [0, 0]) };
  /** @type {HTMLDialogElement | null} */
  dialog = null;
  #signal = new HeldSignal();

  /** @param {Bed} bed */
  open(bed) {
    const drawing = /** @type {HTMLTemplateElement} */ (byId("electrodes-drawing"));
    const content = el("div", { id: "electrodes" }, drawing.content.cloneNode(true));
    translate(content);
    this.dialog = openDialog(say("electrodes.title"), [content]);
    for (const trace of Object.values(this.traces))
      content.querySelector(`#${trace.channel}-lead`)?.append(trace.plot.canvas);
    this.show(bed);
  }

  /** @param {Bed | null} bed Null while there is no connection. */
  show(bed) {
    if (!this.dialog?.open) return;
    const reading = bed && liveReading(bed);
    /** @type {Verdict} */
    const none = {
      is: "waiting",
      text: (bed?.recording && whySilent(bed)) || say("electrodes.waiting"),
    };
    const verdicts = {
      eeg: reading ? this.#eegVerdict(reading) : none,
      ecg: reading ? ecgVerdict(reading) : none,
    };
    for (const [lead, { is, text }] of Object.entries(verdicts)) {
      byId(`${lead}-lead`).dataset.signal = is;
      setText(`${lead}-verdict`, `${SIGNS[is]} ${text}`);
    }
    setText("eeg-derivation", bed?.eeg ? signalInWords("EEG", bed.eeg) : "");
  }

  /** @param {Reading} reading
   * @returns {Verdict} */
  #eegVerdict(reading) {
    const signal = this.#signal.judge(reading);
    if (reading.state_reason === "test_signal") return { is: "bad", text: advice(reading) };
    if (!signal) return { is: "waiting", text: say("reason.no_eeg") };
    if (!signal.fault) return GOOD;
    const pair = OF_AN_ELECTRODE.includes(signal.fault) ? ` ${say("electrodes.pair")}` : "";
    return {
      is: signal.isPoor ? "bad" : "waiting",
      text: `${say(`fault.${signal.fault}`)}.${pair}`,
    };
  }
}
