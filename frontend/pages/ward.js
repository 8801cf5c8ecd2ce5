/** The ward view: a tile for each bed. This is the screen that sounds. */

import { AlarmBar } from "../components/alarms.js";
import { identify, link, showMenu } from "../components/shell.js";
import { loudest, Sound } from "../components/sound.js";
import { Tile } from "../components/tile.js";
import { byId, setText } from "../lib/dom.js";
import { clock } from "../lib/format.js";
import { follow } from "../lib/link.js";

/** @import { Bed } from "../lib/types.js" */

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
  const columns = Math.max(2, Math.ceil(Math.sqrt(names.length)));
  byId("tiles").style.setProperty("--columns", String(columns));
  byId("tiles").style.setProperty("--rows", String(Math.max(2, Math.ceil(names.length / columns))));
  byId("tiles").replaceChildren(...[...tiles.values()].map((tile) => tile.element));
}

/** @param {Bed[]} beds */
function show(beds) {
  if (!beds.length) return lost("No bedside has reported yet. Check the broker.");
  layOut(beds);
  for (const bed of beds) tiles.get(bed.name)?.show(bed);
  const alarms = beds.flatMap((bed) => bed.alarms);
  alarmBar.show(alarms, Math.max(0, ...beds.map((bed) => bed.audio_paused_s)), []);
  sound.play(loudest(alarms));
  setText("clock", clock(Date.now()));
  document.body.classList.remove("silent");
}

/** A ward that cannot be seen is itself an alarm.
 * @param {string} reason */
function lost(reason) {
  document.body.classList.add("silent");
  setText("no-data-reason", reason);
  setText("clock", "");
  alarmBar.show([], 0, []);
  sound.play("medium");
}

document.title = "Ward · IDOS monitor";
showMenu(link("/recordings", "Recordings"));
follow(
  () => identify().then(() => "ward/stream"),
  (message) => message.type === "ward" && show(message.beds),
  lost,
);
