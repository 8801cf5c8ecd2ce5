/** A sign for the room's door. It has no patient's data, and claims only what is known just now. */

import { dimSwitch, identify, showBadge } from "../components/shell.js";
import { watch } from "../components/watch.js";
import { bedPath, get } from "../lib/api.js";
import { keepAwake } from "../lib/awake.js";
import { byId, setText } from "../lib/dom.js";
import { existingBed, follow } from "../lib/link.js";
import { thisVisit } from "../lib/navigation.js";
import { say } from "../lib/text.js";
import { isDrowsy, joined, liveReading, MARKS, originBadge, taskNews } from "../lib/words.js";

/** @import { Bed, Message } from "../lib/types.js" */

const LOOKS = {
  sleep: { colour: "sleep", mark: MARKS.sleep },
  drowsy: { colour: "sleep", mark: MARKS.sleep },
  wake: { colour: "wake", mark: MARKS.wake },
  ask: { colour: "unknown", mark: "" },
};

/** Blinding holds here whoever is logged in, and nobody is asked to wait during an urgent alarm,
 * or while care is due.
 * @param {Bed} bed */
function signOf(bed) {
  const reading = bed.blinded ? null : liveReading(bed);
  const isUrgent = bed.alarms.some(
    ({ priority, state }) => priority === "high" && state !== "latched",
  );
  if (!reading || reading.state === "unknown" || isUrgent) return "ask";
  if (reading.state === "wake" && !isDrowsy(reading)) return "wake";
  if (taskNews(bed).isDue) return "ask";
  return isDrowsy(reading) ? "drowsy" : "sleep";
}

/** @param {keyof typeof LOOKS} sign */
function show(sign, why = "") {
  const [, state = "", request = ""] = say(`door.${sign}`).match(/^(.*: )?(.*)$/) ?? [];
  byId("door").style.setProperty("--state", `var(--${LOOKS[sign].colour})`);
  byId("door").dataset.sign = sign;
  byId("door").style.setProperty("--letters", String(Math.max(7, state.trim().length)));
  setText("door-mark", LOOKS[sign].mark);
  setText("door-state", state);
  setText("door-request", request);
  setText("door-why", why);
}

export function openDoor() {
  let name = new URLSearchParams(location.search).get("bed");

  /** @param {Message} bed */
  function received(bed) {
    if (bed.type !== "bed") return;
    setText("bed-name", say("common.bed", { bed: bed.name }));
    document.title = joined(byId("bed-name").textContent, say("menu.door"));
    showBadge(originBadge(bed));
    show(signOf(bed));
  }

  async function prepare() {
    await identify();
    name = existingBed(await get("beds"), name);
    byId("leave").setAttribute("href", `/?${new URLSearchParams({ bed: name })}`);
    return `${bedPath(name)}/stream?topics=bed&missing=false`;
  }

  byId("menu").append(dimSwitch());
  watch.enterDoor();
  keepAwake((problem) => setText("may-sleep", problem));
  show("ask", say("link.connecting"));
  follow(prepare, received, (reason) => show("ask", reason), thisVisit());
}
