/** Staying connected to the server, and noticing at once when it goes quiet. */

import { noteLostConnection } from "./api.js";
import { say } from "./text.js";

/** @import { Bed, Message } from "./types.js" */

const LOST = say("link.lost");
const SILENCE_MS = 3500;
const RETRY_MS = 1000;
const MAX_DELAY_MS = 5000;
const DRIFT = 0.001;

/** A reason for having no data that is not the connection's. */
export class Absent extends Error {}

/**
 * @param {Bed[]} beds
 * @param {string | null} asked Without one, the first bed is meant.
 */
export function existingBed(beds, asked) {
  const names = beds.map(({ name }) => name);
  if (!names[0]) throw new Absent(say("link.no_beds"));
  if (asked && !names.includes(asked))
    throw new Absent(say("link.no_such_bed", { bed: asked, beds: names.join(", ") }));
  return asked || names[0];
}

/** On a link that is too slow, messages keep coming, but ever later than the quickest did.
 * @returns {(sentSeconds: number) => boolean} Whether a message is too late to be shown. */
function lateness() {
  let [quickest, checked] = [Number.POSITIVE_INFINITY, performance.now()];
  return (sentSeconds) => {
    const now = performance.now();
    const offset = now - 1e3 * sentSeconds;
    [quickest, checked] = [Math.min(offset, quickest + DRIFT * (now - checked)), now];
    return offset - quickest > MAX_DELAY_MS;
  };
}

/**
 * Resolves when the connection has closed, gone quiet or fallen behind.
 * @param {string} path
 * @param {(message: Message) => void} received
 * @param {AbortSignal} stop
 * @returns {Promise<void>}
 */
function listen(path, received, stop) {
  return new Promise((resolve) => {
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/v1/${path}`);
    const end = () => {
      clearTimeout(watchdog);
      stop.removeEventListener("abort", end);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve();
    };
    let watchdog = setTimeout(end, SILENCE_MS);
    const isLate = lateness();
    stop.addEventListener("abort", end);
    socket.onclose = end;
    socket.onmessage = (event) => {
      /** @type {Message} */
      const message = JSON.parse(event.data);
      const bed = message.type === "ward" ? message.beds[0] : message.type === "bed" && message;
      if (bed && isLate(bed.clock_s)) return end();
      // If this throws, the watchdog is left to run out: a page that cannot update must say so.
      received(message);
      if (stop.aborted || (message.type !== "bed" && message.type !== "ward")) return;
      clearTimeout(watchdog);
      watchdog = setTimeout(end, SILENCE_MS);
    };
  });
}

/**
 * Follow a stream until it is stopped.
 * @param {() => Promise<string>} prepare Gives the stream's path, before each connection.
 * @param {(message: Message) => void} received
 * @param {(reason: string) => void} lost
 * @param {AbortSignal} stop
 */
export async function follow(prepare, received, lost, stop) {
  while (!stop.aborted) {
    let reason = LOST;
    try {
      const path = await prepare();
      if (!stop.aborted) await listen(path, received, stop);
    } catch (error) {
      if (error instanceof Absent) reason = error.message;
    }
    if (stop.aborted) return;
    if (reason === LOST) noteLostConnection();
    lost(reason);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
