/** The ward view: a tile for each bed. This is the screen that sounds. */

import { AlarmBar } from "../components/alarms.js";
import { identify, link, showMenu } from "../components/shell.js";
import { loudest, Sound } from "../components/sound.js";
import { needsAttention, Tile } from "../components/tile.js";
import { keepAwake } from "../lib/awake.js";
import { byId, setText } from "../lib/dom.js";
import { clock } from "../lib/format.js";
import { follow } from "../lib/link.js";
import { hasSleptLittle, isDrowsy, originBadge, whySilent } from "../lib/words.js";

/** @import { Bed } from "../lib/types.js" */

const [MIN_TILE_WIDTH, TILE_SHAPE] = [120, 1.6];
const NARROW = matchMedia("(max-width: 850px)");

const alarmBar = new AlarmBar(byId("alarms"), true);
const sound = new Sound((blocked) => {
  byId("sound-blocked").hidden = !blocked;
});
/** @type {Map<string, Tile>} */
let tiles = new Map();

/** @param {Bed[]} beds */
function layOut(beds) {
  const names = beds.map((bed) => bed.name);
  if (names.join("/") === [...tiles.keys()].join("/")) return;
  tiles = new Map(names.map((name) => [name, new Tile(name)]));
  byId("tiles").replaceChildren(...[...tiles.values()].map((tile) => tile.element));
  arrange();
}

/** The grid that makes the tiles largest. If they would be too small to read, the page scrolls. */
function arrange() {
  const { clientWidth, clientHeight } = byId("floor");
  const most = Math.max(1, Math.floor(clientWidth / MIN_TILE_WIDTH));
  /** @param {number} columns */
  const size = (columns) =>
    Math.min(clientWidth / columns / TILE_SHAPE, clientHeight / Math.ceil(tiles.size / columns));
  const choices = Array.from({ length: most }, (_, index) => index + 1);
  const best = choices.reduce((a, b) => (size(b) > size(a) ? b : a));
  const scrolling = Math.max(1, Math.floor(clientWidth / (tiles.size > 8 ? 170 : 340)));
  byId("tiles").style.setProperty("--columns", String(NARROW.matches ? scrolling : best));
}

/** @param {Bed[]} beds */
function census(beds) {
  const live = beds.filter((bed) => !whySilent(bed));
  /** @param {string[]} states */
  const inState = (...states) =>
    live.filter(({ latest }) => latest && !isDrowsy(latest) && states.includes(latest.state))
      .length;
  const counts = {
    asleep: inState("sleep", "deep"),
    awake: inState("wake"),
    "with little sleep": live.filter(hasSleptLittle).length,
    "to look at": beds.filter(needsAttention).length,
  };
  const told = Object.entries(counts).filter(([, count]) => count);
  return told.map(([what, count]) => `${count} ${what}`).join(" · ");
}

/** Replays keep their own clock. A ward of them alone shows that, if they share one.
 * @param {Bed[]} beds */
function wardTime(beds) {
  const occupied = beds.filter((bed) => bed.latest);
  if (!occupied.length || !occupied.every(originBadge)) return clock(Date.now());
  const times = occupied.map(({ latest }) => Date.parse(latest?.time ?? ""));
  return Math.max(...times) - Math.min(...times) < 120e3 ? clock(Math.max(...times)) : "";
}

/** @param {Bed[]} beds */
function show(beds) {
  if (!beds.length) return lost("No bedside has reported yet. Check the broker.");
  layOut(beds);
  const hours = Math.min(8, Math.ceil(Math.max(1, ...beds.map((bed) => bed.seq)) / 3600));
  for (const bed of beds) tiles.get(bed.name)?.show(bed, 3600 * hours);
  const alarms = beds.flatMap((bed) => bed.alarms);
  alarmBar.show(alarms, Math.max(0, ...beds.map((bed) => bed.audio_paused_s)), []);
  sound.play(loudest(alarms));
  setText("clock", wardTime(beds));
  setText("census", census(beds));
  document.body.classList.remove("silent");
}

/** A ward that cannot be seen is itself an alarm.
 * @param {string} reason */
function lost(reason) {
  document.body.classList.add("silent");
  setText("no-data-reason", reason);
  setText("clock", "");
  setText("census", "");
  alarmBar.show([], 0, []);
  sound.play("medium");
}

document.title = "Ward · IDOS monitor";
showMenu(link("/recordings", "Recordings"));
new ResizeObserver(arrange).observe(byId("floor"));
keepAwake((problem) => setText("may-sleep", problem));
follow(
  () => identify().then(() => "ward/stream"),
  (message) => message.type === "ward" && show(message.beds),
  lost,
);
