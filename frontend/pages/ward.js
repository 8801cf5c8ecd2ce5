/** The ward view: a tile for each bed. A screen that opens it sounds the whole ward's alarms. */

import { link, showMenu } from "../components/shell.js";
import { Tile } from "../components/tile.js";
import { watch } from "../components/watch.js";
import { byId, setText } from "../lib/dom.js";
import { clock } from "../lib/format.js";
import { say } from "../lib/text.js";
import { isDrowsy, joined, liveReading, originBadge, taskNews } from "../lib/words.js";

/** @import { Code } from "../lib/text.js" */
/** @import { Bed } from "../lib/types.js" */

const [MIN_TILE_WIDTH, TILE_SHAPE] = [120, 1.6];
const NARROW = matchMedia("(max-width: 850px)");
const GROUPS = /** @type {const} */ ([
  "asleep",
  "drowsy",
  "awake",
  "unknown",
  "blinded",
  "no_data",
  "empty",
]);

/** The grid that makes the tiles largest. If they would be too small to read, the page scrolls.
 * @param {HTMLElement} floor */
function arrange(floor) {
  const { clientWidth, clientHeight } = floor;
  const count = floor.querySelectorAll(".tile").length;
  const most = Math.max(1, Math.floor(clientWidth / MIN_TILE_WIDTH));
  /** @param {number} columns */
  const size = (columns) =>
    Math.min(clientWidth / columns / TILE_SHAPE, clientHeight / Math.ceil(count / columns));
  const choices = Array.from({ length: most }, (_, index) => index + 1);
  const best = choices.reduce((a, b) => (size(b) > size(a) ? b : a));
  const scrolling = Math.max(1, Math.floor(clientWidth / (count > 8 ? 170 : 340)));
  floor.style.setProperty("--columns", String(NARROW.matches ? scrolling : best));
}

/** Every bed is in exactly one of the `GROUPS`.
 * @param {Bed} bed */
function groupOf(bed) {
  if (bed.status === "idle") return "empty";
  const reading = liveReading(bed);
  if (!reading) return "no_data";
  if (reading.state_reason === "blinded") return "blinded";
  if (isDrowsy(reading)) return "drowsy";
  return { wake: "awake", sleep: "asleep", deep: "asleep", unknown: "unknown" }[reading.state];
}

/** @param {Bed[]} beds */
function census(beds) {
  /** @type {(code: Code, test: (bed: Bed) => boolean) => string} */
  const count = (code, test) =>
    beds.some(test) ? say(code, { count: beds.filter(test).length }) : "";
  return joined(
    ...GROUPS.map((group) => count(`census.${group}`, (bed) => groupOf(bed) === group)),
    count("census.little_sleep", (bed) => bed.little_sleep && !!liveReading(bed)),
    count("census.due", (bed) => taskNews(bed).isDue),
    count("census.alarm", (bed) => bed.alarms.length > 0),
  );
}

/** Replays keep their own clock. A ward of them alone shows that, if they share one.
 * @param {Bed[]} beds */
function wardTime(beds) {
  const occupied = beds.filter((bed) => bed.latest);
  if (!occupied.length || !occupied.every(originBadge)) return clock(Date.now());
  const times = occupied.map(({ latest }) => Date.parse(latest?.time ?? ""));
  return Math.max(...times) - Math.min(...times) < 120e3 ? clock(Math.max(...times)) : "";
}

/** @param {string} reason */
function lost(reason) {
  document.body.classList.add("silent");
  setText("no-data-reason", reason);
  setText("clock", "");
  setText("census", "");
}

export function openWard() {
  const floor = byId("floor");
  /** @type {Map<string, Tile>} */
  let tiles = new Map();

  /** @param {Bed[]} beds */
  function layOut(beds) {
    const names = beds.map((bed) => bed.name);
    if (names.join("/") === [...tiles.keys()].join("/")) return;
    tiles = new Map(names.map((name) => [name, new Tile(name)]));
    byId("tiles").replaceChildren(...[...tiles.values()].map((tile) => tile.element));
    arrange(floor);
  }

  /** @param {Bed[]} beds */
  function show(beds) {
    layOut(beds);
    const hours = Math.min(8, Math.ceil(Math.max(1, ...beds.map((bed) => bed.seq)) / 3600));
    for (const bed of beds) tiles.get(bed.name)?.show(bed, 3600 * hours);
    setText("clock", wardTime(beds));
    setText("census", census(beds));
    document.body.classList.remove("silent");
  }

  document.title = joined(say("menu.ward"), say("app.name"));
  showMenu(link("/recordings", say("menu.recordings")));
  new ResizeObserver(() => arrange(floor)).observe(floor);
  lost(say("link.connecting"));
  watch.enterWard();
  watch.share({ show, lost });
}
