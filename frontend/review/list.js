/** The list of recordings. The address holds its search and filters, so Back returns to them. */

import { link } from "../components/shell.js";
import { labelled } from "../dialogs/dialog.js";
import { reviewAddress } from "../lib/api.js";
import { el, setText, table } from "../lib/dom.js";
import { counted, dateAndClock, duration, toWardTime } from "../lib/format.js";
import { originBadge } from "../lib/words.js";

/** @import { Me, Recording } from "../lib/types.js" */

/** @param {string} recording */
export const scoringAddress = (recording) => `/score?id=${recording}`;

/** Without capitals or accents.
 * @param {string} text */
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/**
 * @param {Recording} recording
 * @param {Me} me
 */
function cellsOf(recording, me) {
  const { id, pseudonym, bed, start, end, duration_s, ended, blinded } = recording;
  const mayRead = me.may.includes("read");
  const status = [ended ? "Ended" : "Not ended", blinded && "Blinded", originBadge(recording)];
  return [
    link(mayRead ? reviewAddress(id) : scoringAddress(id), pseudonym),
    bed,
    dateAndClock(start),
    dateAndClock(end),
    duration(duration_s),
    status.filter(Boolean).join(", "),
    ...(mayRead && me.may.includes("score") ? [link(scoringAddress(id), "Score")] : []),
  ];
}

/**
 * @param {string} all
 * @param {string[]} choices
 */
const menu = (all, choices) =>
  el("select", {}, el("option", { value: "" }, all), ...choices.map((c) => el("option", {}, c)));

/**
 * @param {Recording[]} recordings
 * @param {Me} me
 */
export function listOf(recordings, me) {
  const beds = [...new Set(recordings.map(({ bed }) => bed))];
  const fields = {
    search: el("input", { type: "search", placeholder: "Pseudonym or id" }),
    bed: menu("All beds", beds.sort(new Intl.Collator("en", { numeric: true }).compare)),
    status: menu("Any status", ["Not ended", "Ended", "Blinded"]),
    on: el("input", { type: "date" }),
  };
  const headings = ["Pseudonym", "Bed", "Start", "End", "Length", "Status", "Scoring"];
  const cells = recordings.map((each) => cellsOf(each, me));
  const all = table(headings.slice(0, cells[0]?.length), cells);
  for (const cell of all.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex];
  const rows = recordings.map((recording, at) => {
    const element = /** @type {HTMLElement} */ (all.tBodies[0]?.rows[at]);
    const { id, pseudonym, bed, start, end } = recording;
    const [first = "", last = ""] = [start, end].map((time) => toWardTime(time).slice(0, 10));
    const about = [id, pseudonym, `bed ${bed}`, dateAndClock(start), dateAndClock(end), first];
    return { recording, element, first, last, text: plain(about.join("\n")) };
  });
  const count = el("p", { role: "status" });

  function filter() {
    const { search, bed, status, on } = fields;
    for (const { recording, element, first, last, text } of rows) {
      const states = ["", recording.ended ? "Ended" : "Not ended", recording.blinded && "Blinded"];
      element.hidden = !(
        text.includes(plain(search.value.trim())) &&
        ["", recording.bed].includes(bed.value) &&
        states.includes(status.value) &&
        (!on.value || (first <= on.value && on.value <= last))
      );
    }
    const shown = rows.filter(({ element }) => !element.hidden).length;
    all.hidden = !shown;
    const some = shown < rows.length ? `${shown} of ` : "";
    setText(
      count,
      `${some}${counted(rows.length, "recording")}${shown > 1 ? ", newest first" : ""}`,
    );
  }

  for (const [name, field] of Object.entries(fields)) {
    field.value = new URLSearchParams(location.search).get(name) ?? "";
    field.oninput = () => {
      const chosen = Object.entries(fields).filter(([, { value }]) => value);
      const query = new URLSearchParams(chosen.map(([key, { value }]) => [key, value]));
      history.replaceState(history.state, "", `?${query}`);
      filter();
    };
  }
  filter();
  const filters = el(
    "div",
    { className: "bar", role: "search" },
    labelled("Search", fields.search),
    labelled("Bed", fields.bed),
    labelled("Status", fields.status),
    labelled("Recorded on", fields.on),
  );
  return el("section", { id: "recordings", ariaLabel: "Recordings" }, filters, count, all);
}
