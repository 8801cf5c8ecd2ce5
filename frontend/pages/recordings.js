/** The list of recordings, and one recording with its night, exports and audit log. */

import { History } from "../charts/history.js";
import { eventInWords, handover } from "../components/handover.js";
import { identify, link, showBadge, showMenu } from "../components/shell.js";
import { get, inWords } from "../lib/api.js";
import { byId, el, setText, table } from "../lib/dom.js";
import { dateAndClock, duration } from "../lib/format.js";
import { originBadge } from "../lib/words.js";

/** @import { AuditEntry, CareEvent, Me, Recording } from "../lib/types.js" */

const content = byId("content");

/**
 * @param {string} title
 * @param {...Node} children
 */
const panel = (title, ...children) => el("section", {}, el("h2", {}, title), ...children);

async function showList() {
  /** @type {Recording[]} */
  const recordings = await get("recordings");
  const rows = recordings.map((each) => [
    link(`/recordings?id=${each.id}`, each.pseudonym),
    each.bed,
    dateAndClock(each.start),
    duration(each.duration_s),
    [each.ended ? "Ended" : "Not ended", originBadge(each)].filter(Boolean).join(", "),
  ]);
  content.append(
    panel("Newest first", table(["Pseudonym", "Bed", "Start", "Length", "Status"], rows)),
  );
}

/**
 * @param {string} path
 * @param {Me} me
 */
async function showRecording(path, me) {
  /** @type {[Recording, CareEvent[]]} */
  const [recording, events] = await Promise.all([get(path), get(`${path}/events`)]);
  setText("title", `${recording.pseudonym}, bed ${recording.bed}`);
  showBadge(["STORED, NOT LIVE", originBadge(recording)].filter(Boolean).join(" · "));
  const downloads = Object.entries({ edf: "EDF+", bdf: "BDF+", csv: "CSV" }).map(
    ([format, label]) => link(`/api/v1/${path}/export?format=${format}`, `Download ${label}`),
  );
  const about = el(
    "p",
    {},
    `${duration(recording.duration_s)} from ${dateAndClock(recording.start)}`,
    recording.model ? `, model ${recording.model}` : "",
  );
  const section = el("section", { id: "history", ariaLabel: "Trends" });
  content.append(
    el("div", { className: "bar" }, about, link(`/api/v1/${path}/report`, "Report"), ...downloads),
    section,
  );
  const shown = {
    recording: recording.id,
    start: recording.start,
    events: events.length,
    thresholds: null,
  };
  new History(section, true).show(shown, recording.duration_s);

  const marks = events.map((event) => [dateAndClock(event.time), eventInWords(event)]);
  content.append(panel("Last night", ...(await handover(recording.id))));
  if (marks.length) content.append(panel("All care events", table(["When", "What"], marks)));
  if (me.role === "researcher") return;
  /** @type {AuditEntry[]} */
  const audit = await get(`${path}/audit`);
  const rows = audit
    .toReversed()
    .map((entry) => [
      dateAndClock(entry.time),
      entry.user,
      entry.action.replace("_", " "),
      entry.detail ?? "",
    ]);
  content.append(panel("Audit log", table(["When", "Who", "What", "Detail"], rows)));
}

showMenu(link("/ward", "Ward"), link("/recordings", "All recordings"));
const id = new URLSearchParams(location.search).get("id");
identify()
  .then((me) => (id ? showRecording(`recordings/${encodeURIComponent(id)}`, me) : showList()))
  .catch((error) => content.append(el("p", { className: "poor", role: "alert" }, inWords(error))));
