/** Staying connected to one bed, and knowing at every moment whether its data is live. */

import { getBeds, openStream } from "./api.js";

/** @import { Bed, Heartbeat, Message } from "./api.js" */

/**
 * @typedef {object} Listener
 * @property {(bed: Bed, all: Bed[]) => Promise<void>} opened Called before each connection.
 * @property {(message: Message) => void} received
 * @property {(reason: string | null) => void} silent Why there is no data; null when there is.
 */

const SILENCE_MS = 3500;
const RETRY_MS = 1000;
const LOST = "No connection to the server. Reconnecting…";

/** @param {Heartbeat} heartbeat */
function whySilent({ status, detail }) {
  const reasons = {
    running: null,
    starting: "Waiting for the first samples.",
    stalled: "The source has stopped sending. Check the amplifier.",
    ended: "The replay has ended.",
    failed: `The source failed: ${detail}`,
  };
  return reasons[status];
}

/**
 * Resolves when the connection has closed or gone quiet. Only a heartbeat can declare the data
 * live: the server sends it after any backlog, so old readings never pass for present ones.
 * @param {Bed} bed
 * @param {Listener} listener
 * @returns {Promise<void>}
 */
function listen(bed, listener) {
  return new Promise((resolve) => {
    const socket = openStream(bed);
    const end = () => {
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve();
    };
    let watchdog = setTimeout(end, SILENCE_MS);
    socket.onclose = end;
    socket.onmessage = (event) => {
      /** @type {Message} */
      const message = JSON.parse(event.data);
      if (message.recording !== bed.recording) return end();
      listener.received(message);
      if (message.type !== "heartbeat") return;
      clearTimeout(watchdog);
      watchdog = setTimeout(end, SILENCE_MS);
      listener.silent(whySilent(message));
    };
  });
}

/**
 * Follow a bed for as long as the page is open.
 * @param {string | null} name Null for the server's first bed.
 * @param {Listener} listener
 */
export async function follow(name, listener) {
  for (;;) {
    let reason = LOST;
    try {
      const beds = await getBeds();
      name ??= beds[0]?.name ?? null; // fixed from here on: another bed is another patient
      const bed = beds.find((candidate) => candidate.name === name);
      if (bed) {
        await listener.opened(bed, beds);
        await listen(bed, listener);
      } else {
        reason = `There is no bed “${name}”. Beds: ${beds.map((b) => b.name).join(", ")}.`;
      }
    } catch (error) {
      console.warn(error);
    }
    listener.silent(reason);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
