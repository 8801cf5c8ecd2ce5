/** The totals of a stay's nights and days, as the server gives them, and the way to each report. */

import { link } from "../components/shell.js";
import { watch } from "../components/watch.js";
import { labelled } from "../dialogs/dialog.js";
import { get } from "../lib/api.js";
import { button, el, table } from "../lib/dom.js";
import { DASH, date, dateAndClock, duration } from "../lib/format.js";
import { sayOr } from "../lib/text.js";

/** @import { PeriodSummary } from "../lib/types.js" */

const STAY = "period=stay";

/** @param {number | null} share */
export const percent = (share) => (share === null ? DASH : `${Math.round(100 * share)}%`);

/** @param {PeriodSummary} period */
const queryOf = ({ period, date }) => `period=${period}&date=${date}`;

/** @param {PeriodSummary} period */
const nameOf = ({ period, begin, ongoing }) =>
  `${period === "night" ? "Night" : "Day"} of ${date(begin)}${ongoing ? ", so far" : ""}`;

/**
 * @param {string} recording
 * @param {string} label
 */
export function reportLink(recording, label, query = "") {
  const report = link(`/api/v1/recordings/${recording}/report${query && "?"}${query}`, label);
  // The report is a document of its own. In this tab, it would silence the alarms.
  report.onclick = () => {
    report.target = watch.isAudible ? "_blank" : "";
  };
  return report;
}

/** @param {PeriodSummary} period */
function totals(period) {
  const figures = {
    Asleep: duration(period.sleep_s),
    "Of which deep": duration(period.deep_s),
    Awake: duration(period.wake_s),
    Coverage: percent(period.coverage),
    "Sleep efficiency": percent(period.efficiency),
    "Longest sleep": duration(period.longest_sleep_s),
    Awakenings: String(period.awakenings),
    Unknown: duration(period.unknown_s),
    Recorded: duration(period.recorded_s),
  };
  const terms = Object.entries(figures).map(([name, value]) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value)),
  );
  const reasons = Object.entries(period.unknown_by_reason).map(([reason, seconds]) => [
    seconds < 60 ? `${seconds} s` : duration(seconds),
    sayOr(`reason.${reason}`, {}, reason),
  ]);
  const meaning =
    `${dateAndClock(period.begin)} to ${dateAndClock(period.end)}. The state is known for ` +
    `${percent(period.coverage)} of it${period.ongoing ? " so far" : ""} (the coverage), and the ` +
    "totals and the efficiency count only that time.";
  return [
    el("p", {}, meaning),
    el("dl", {}, ...terms),
    ...(reasons.length ? [table(["Unknown for", "Because"], reasons)] : []),
  ];
}

/** @param {PeriodSummary[]} periods */
function dayByDay(periods) {
  const rows = periods.map((each) => [
    nameOf(each),
    duration(each.sleep_s),
    duration(each.deep_s),
    percent(each.coverage),
  ]);
  return [table(["Period", "Asleep", "Deep", "Coverage"], rows)];
}

export class Periods {
  #select = el("select", { onchange: () => this.#choose(this.#select.value) });
  #actions = el("div", { className: "bar" });
  #totals = el("div", { className: "totals" });
  element = el(
    "section",
    { id: "periods" },
    el("h2", {}, "Nights and days"),
    el("div", { className: "bar" }, labelled("Period", this.#select), this.#actions),
    this.#totals,
  );
  /** @type {PeriodSummary[]} */
  #periods = [];
  #recording;
  #showOnCharts;

  /**
   * @param {string} recording
   * @param {(period: PeriodSummary) => (() => void) | null} showOnCharts Null if they lack it.
   */
  constructor(recording, showOnCharts) {
    this.#recording = recording;
    this.#showOnCharts = showOnCharts;
  }

  async load() {
    this.#periods = await get(`recordings/${this.#recording}/periods`);
    const nights = this.#periods.filter(({ period }) => period === "night");
    const lastNight = nights.findLast(({ ongoing }) => !ongoing);
    const usual = lastNight ?? nights.at(-1) ?? this.#periods.at(-1);
    const chosen = this.#select.value || (usual ? queryOf(usual) : STAY);
    const options = this.#periods.map((each) =>
      el(
        "option",
        { value: queryOf(each) },
        nameOf(each) + (each === lastNight ? " (last night)" : ""),
      ),
    );
    options.unshift(el("option", { value: STAY }, "The whole stay"));
    // Replacing them would close the menu, if it is open.
    if (options.map((each) => each.text).join("") !== this.#select.textContent)
      this.#select.replaceChildren(...options);
    this.#select.value = chosen;
    if (this.#actions.hasChildNodes()) this.#showTotals();
    else this.#choose(chosen);
  }

  get #period() {
    return this.#periods.find((each) => queryOf(each) === this.#select.value);
  }

  /** @param {string} query */
  #choose(query) {
    const show = this.#period && this.#showOnCharts(this.#period);
    this.#actions.replaceChildren(
      reportLink(this.#recording, "Open its report", query),
      ...(show ? [button("Show on the charts", show)] : []),
    );
    this.#showTotals();
  }

  #showTotals() {
    this.#totals.replaceChildren(
      ...(this.#period ? totals(this.#period) : dayByDay(this.#periods)),
    );
  }
}
