/** The list of recordings, the review of one, and its scoring. */

import { identify, link, may, showBadge, showMenu } from "../components/shell.js";
import { watch } from "../components/watch.js";
import { get } from "../lib/api.js";
import { byId, setText } from "../lib/dom.js";
import { go } from "../lib/navigation.js";
import { joined, originBadge } from "../lib/words.js";
import { listOf, scoringAddress } from "../review/list.js";
import { Loader } from "../review/loading.js";
import { reportLink } from "../review/periods.js";
import { isBlindedTo, showReview } from "../review/review.js";
import { showScoring } from "../scoring/choosing.js";

/** @import { Me, Recording } from "../lib/types.js" */

const chosenId = () => new URLSearchParams(location.search).get("id") ?? "";

/**
 * @param {(content: HTMLElement, me: Me) => Promise<unknown>} show
 * @param {HTMLElement[]} links They are hidden until the page knows that they apply.
 */
function open(show, links = []) {
  const [content, ward] = [byId("content"), link("/ward", "Ward")];
  for (const each of links) each.hidden = true;
  const all = link("/recordings", "All recordings");
  showMenu(...links.slice(0, 1), all, ...links.slice(1), ward, ...watch.switches);
  const loader = new Loader("This page is not loaded.", async () => {
    const me = await identify();
    ward.hidden = !may("read");
    await show(content, me);
  });
  content.append(loader.problem);
  loader.run();
}

/** @param {string} purpose What the badge says first. */
async function chosenRecording(purpose) {
  /** @type {Recording} */
  const recording = await get(`recordings/${encodeURIComponent(chosenId())}`);
  document.title = `${recording.pseudonym} · IDOS monitor`;
  setText("title", `${recording.pseudonym}, bed ${recording.bed}`);
  showBadge(joined(purpose, recording.blinded && "BLINDED", originBadge(recording)));
  return recording;
}

function openReview() {
  const [report, score] = [
    reportLink(chosenId(), "Report"),
    link(scoringAddress(chosenId()), "Score"),
  ];
  const bedside = link("/", "Bedside");
  /** @type {(content: HTMLElement, me: Me) => Promise<void>} */
  async function show(content, me) {
    if (!may("read")) return go(score.href, "replace");
    const recording = await chosenRecording("STORED, NOT LIVE");
    report.hidden = isBlindedTo(recording, me);
    score.hidden = report.hidden || !may("score");
    bedside.hidden = !!recording.ended;
    bedside.search = String(new URLSearchParams({ bed: recording.bed }));
    await showReview(content, recording, me);
  }
  open(show, [report, score, bedside]);
}

export function openRecordings() {
  if (chosenId()) openReview();
  else open(async (content, me) => content.append(listOf(await get("recordings"), me)));
}

export function openScoring() {
  if (!chosenId()) go("/recordings", "replace");
  else open(async (content, me) => showScoring(content, await chosenRecording("SCORING"), me));
}
