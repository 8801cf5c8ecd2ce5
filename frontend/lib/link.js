/** Staying connected to the server, and noticing at once when it goes quiet. */

import { LOST } from "./words.js";

/** @import { Message } from "./types.js" */

const SILENCE_MS = 3500;
const RETRY_MS = 1000;
const MAX_DELAY_MS = 5000;
const DRIFT = 0.001;

/** A reason for having no data that is not the connection's. */
export class Absent extends Error {}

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
 * @returns {Promise<void>}
 */
function listen(path, received) {
  return new Promise((resolve) => {
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/v1/${path}`);
    const end = () => {
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve();
    };
    let watchdog = setTimeout(end, SILENCE_MS);
    const isLate = lateness();
    socket.onclose = end;
    socket.onmessage = (event) => {
      /** @type {Message} */
      const message = JSON.parse(event.data);
      const bed = message.type === "ward" ? message.beds[0] : message.type === "bed" && message;
      if (bed && isLate(bed.clock_s)) return end();
      // If this throws, the watchdog is left to run out: a page that cannot update must say so.
      received(message);
      if (message.type !== "bed" && message.type !== "ward") return;
      clearTimeout(watchdog);
      watchdog = setTimeout(end, SILENCE_MS);
    };
  });
}

/**
 * Follow a stream for as long as the page is open.
 * @param {() => Promise<string>} prepare Gives the stream's path, before each connection.
 * @param {(message: Message) => void} received
 * @param {(reason: string) => void} lost
 */
export async function follow(prepare, received, lost) {
  for (;;) {
    try {
      await listen(await prepare(), received);
      lost(LOST);
    } catch (error) {
      lost(error instanceof Absent ? error.message : LOST);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
