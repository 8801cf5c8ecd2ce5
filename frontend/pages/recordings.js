/** The list of recordings, or the review of one. */

import { identify, link, showBadge, showMenu } from "../components/shell.js";
import { watch } from "../components/watch.js";
import { get, inWords, reviewAddress } from "../lib/api.js";
import { byId, el, panel, setText, table } from "../lib/dom.js";
import { dateAndClock, duration } from "../lib/format.js";
import { originBadge } from "../lib/words.js";
import { showReview } from "../review/review.js";

/** @import { Me, Recording } from "../lib/types.js" */

async function showList() {
  /** @type {Recording[]} */
  const recordings = await get("recordings");
  const rows = recordings.map((each) => [
    link(reviewAddress(each.id), each.pseudonym),
    each.bed,
    dateAndClock(each.start),
    duration(each.duration_s),
    [each.ended ? "Ended" : "Not ended", originBadge(each)].filter(Boolean).join(", "),
  ]);
  byId("content").append(
    panel("Newest first", table(["Pseudonym", "Bed", "Start", "Length", "Status"], rows)),
  );
}

/** @param {string} id */
async function showRecording(id) {
  /** @type {[Me, Recording]} */
  const [me, recording] = await Promise.all([
    identify(),
    get(`recordings/${encodeURIComponent(id)}`),
  ]);
  document.title = `${recording.pseudonym} · IDOS monitor`;
  setText("title", `${recording.pseudonym}, bed ${recording.bed}`);
  showBadge(["STORED, NOT LIVE", originBadge(recording)].filter(Boolean).join(" · "));
  const live = link(`/?${new URLSearchParams({ bed: recording.bed })}`, "Bedside");
  const report = link(`/api/v1/recordings/${recording.id}/report`, "Report");
  // The report is a document of its own. In this tab, it would silence the alarms.
  report.onclick = () => {
    report.target = watch.isAudible ? "_blank" : "";
  };
  byId("menu").prepend(report, ...(recording.ended ? [] : [live]));
  await showReview(byId("content"), recording, me);
}

export function openRecordings() {
  const content = byId("content");
  showMenu(link("/ward", "Ward"), link("/recordings", "All recordings"), ...watch.switches);
  const id = new URLSearchParams(location.search).get("id");
  (id ? showRecording(id) : identify().then(showList)).catch((error) =>
    content.append(el("p", { className: "poor", role: "alert" }, inWords(error))),
  );
}
