/** Everything that staff have entered for a patient, so that a mistake can be taken back. */

import { bedPath, get, request } from "../lib/api.js";
import { button, el } from "../lib/dom.js";
import { clockNear } from "../lib/format.js";
import { say } from "../lib/text.js";
import { eventInWords, valueInWords } from "../lib/words.js";
import { answer, openDialog } from "./dialog.js";
import { bedTime } from "./when.js";

/** @import { Bed, Entries } from "../lib/types.js" */

const ROWS_AT_ONCE = 30;

/** @param {Bed} bed */
export async function openEntries(bed) {
  const path = bedPath(bed.name);
  /** @type {Entries} */
  const { events, values, observations } = await get(`${path}/entries`);
  const entries = [
    ...events.map((e) => ({ ...e, route: "events", what: eventInWords(e) })),
    ...values.map((e) => ({ ...e, route: "values", what: valueInWords(e) })),
    ...observations.map((e) => ({
      ...e,
      route: "observations",
      what: say(`press.seen_${e.observed}`),
    })),
  ].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));

  /** @param {typeof entries[number]} entry */
  function row({ id, route, time, what }) {
    const when = clockNear(time, bedTime(bed));
    const takeBack = answer(async () => {
      await request("DELETE", `${path}/${route}/${id}`);
      return say("entries.taken_back", { what });
    }, say("entries.take_back"));
    takeBack.ariaLabel = `${takeBack.textContent}: ${say("press.at", { what, time: when })}`;
    return el("li", {}, el("time", {}, when), el("span", {}, what), takeBack);
  }

  const list = el("ul", { className: "entries" });
  const showMore = () => {
    list.append(...entries.splice(-ROWS_AT_ONCE).reverse().map(row));
    older.hidden = !entries.length;
  };
  const older = button(say("entries.older"), showMore);
  const content = entries.length ? [list, older] : [el("p", {}, say("entries.empty"))];
  showMore();
  openDialog(say("entries.title", { bed: bed.name }), content);
}
