/** Last night and tonight in words, for the handover. Every figure is the server's. */

import { get } from "../lib/api.js";
import { button, el } from "../lib/dom.js";
import { clock, dateAndClock, duration, wholeMinutes } from "../lib/format.js";
import { alarmName } from "../lib/notices.js";
import { say, sayOr } from "../lib/text.js";
import { eventInWords } from "../lib/words.js";

/** @import { Handover } from "../lib/types.js" */

const GOOD_COVERAGE = 0.8;
/** Until tonight is this long, last night is shown first. */
const YOUNG_NIGHT_SECONDS = 2 * 3600;

/**
 * @param {string} title
 * @param {(HTMLElement | string)[]} items
 * @param {string[]} lead
 */
function list(title, items, lead = []) {
  const entries = (items.length ? items : [say("common.none")]).map((item) => el("li", {}, item));
  const lines = lead.map((text) => el("p", {}, text));
  return el("div", {}, el("h3", {}, title), ...lines, el("ul", {}, ...entries));
}

/** @param {Handover} night */
function care({ events, outcomes, care_while_awake, care_during_sleep, care_woke }) {
  const items = events.map((event, n) => {
    const text = `${clock(event.time)} ${eventInWords(event)}`;
    const outcome = outcomes[n] ? ` (${say(`outcome.${outcomes[n]}`)})` : "";
    return el("span", { className: outcomes[n] === "woke" ? "poor" : "" }, text + outcome);
  });
  const totals = [
    say("handover.care_awake", { count: care_while_awake }),
    say("handover.care_woke", { woke: care_woke, count: care_during_sleep }),
  ];
  return list(say("handover.care"), items, items.length ? totals : []);
}

/** @param {Handover} night */
function summary(night) {
  const percent = Math.round(100 * night.coverage);
  const isThin = night.coverage < GOOD_COVERAGE;
  const figures = [
    [say("state.sleep"), duration(night.sleep_s)],
    [say("handover.deep"), duration(night.deep_s)],
    [say("handover.longest"), duration(night.longest_sleep_s)],
    [say("handover.awakenings"), String(night.awakenings)],
    [say("state.wake"), duration(night.wake_s)],
    [say("state.unknown"), duration(night.unknown_s)],
  ].map(([name = "", value = ""]) => el("div", {}, el("dt", {}, name), el("dd", {}, value)));
  const period = {
    begin: dateAndClock(night.begin),
    end: clock(night.end),
    duration: duration(night.recorded_s),
  };
  const coverage = `${say("handover.coverage", { percent })} ${isThin ? say("handover.doubt") : ""}`;
  const reasons = Object.entries(night.unknown_by_reason)
    .filter(([, seconds]) => wholeMinutes(seconds))
    .map(([reason, seconds]) => `${duration(seconds)}: ${sayOr(`reason.${reason}`, {}, reason)}`);
  const alarms = Object.entries(night.alarm_codes).map(
    ([code, count]) => `${count} × ${alarmName(code)}`,
  );
  return [
    el("p", {}, say("handover.period", period)),
    el("p", { className: `coverage ${isThin ? "poor" : ""}` }, coverage),
    el("dl", {}, ...figures),
    ...(reasons.length ? [list(say("handover.why_unknown"), reasons)] : []),
    el("div", { className: "pair wraps" }, care(night), list(say("handover.alarms"), alarms)),
  ];
}

/** @param {string} recording */
export async function handover(recording) {
  /** @type {(Handover | null)[]} */
  const [last, tonight] = await Promise.all(
    ["last", "tonight"].map((which) => get(`recordings/${recording}/handover?night=${which}`)),
  );
  const shown = el("div", { className: "handover" });
  const tabs = [last, tonight].map((night, at) => {
    const tab = button(say(at ? "handover.tonight" : "handover.last"), () => {
      for (const each of tabs) each.ariaPressed = String(each === tab);
      shown.replaceChildren(...(night ? summary(night) : [el("p", {}, say("handover.no_night"))]));
    });
    return tab;
  });
  tabs[tonight && (!last || tonight.recorded_s >= YOUNG_NIGHT_SECONDS) ? 1 : 0]?.click();
  return [el("fieldset", { ariaLabel: say("handover.night") }, ...tabs), shown];
}
