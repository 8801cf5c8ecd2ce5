/** Talking to the server. */

import { thisVisit } from "./navigation.js";
import { refusalInWords } from "./notices.js";
import { say } from "./text.js";

const REQUEST_MS = 10000;
const NO_ANSWER = say("request.no_answer");
const loginEvents = new EventTarget();
let reachable = true;
let logins = 0;

/** A change was sent, and no answer says whether it was made. */
export class Unconfirmed extends Error {
  /** @param {string} cause */
  constructor(cause) {
    super(say("request.perhaps_done", { why: cause }), { cause });
  }
}

export class LoginNeeded extends Error {}

/** @param {() => void} listener */
export const whenLoginIsNeeded = (listener) => loginEvents.addEventListener("needed", listener);

export function noteLostConnection() {
  reachable = false;
}

/** @param {object} body */
const encoded = (body) =>
  body instanceof File
    ? { headers: { "Content-Type": "text/csv" }, body }
    : { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };

/**
 * Throws an Error in words for the user.
 * @param {"GET" | "POST" | "PATCH" | "DELETE"} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function request(method, path, body) {
  const changes = method !== "GET" && path !== "login";
  // If this fails, nothing was sent, and the user can be told so for certain.
  if (changes && !reachable) await request("GET", "me");
  const Failure = changes ? Unconfirmed : Error;
  const loginsBefore = logins;
  const response = await fetch(`/api/v1/${path}`, {
    method,
    signal: AbortSignal.timeout(REQUEST_MS),
    ...(body && encoded(body)),
  }).catch(() => null);
  reachable = response !== null;
  if (!response) throw new Failure(NO_ANSWER);
  if (response.status === 401 && path !== "login") {
    // The refusal may be of a request that was sent just before someone logged in.
    if (logins === loginsBefore) loginEvents.dispatchEvent(new Event("needed"));
    throw new LoginNeeded(say("request.login_ended"));
  }
  if (!response.ok) {
    const refusal = await response.json().catch(() => ({}));
    const words = refusalInWords(refusal, response.status);
    // The server may have failed halfway, or may itself have had no answer from a bedside daemon.
    const isCertain = response.status < 500 && refusal.code !== "bedside_no_answer";
    throw isCertain ? new Error(words) : new Failure(words);
  }
  if (path === "login") logins++;
  if (response.status === 204) return null;
  return response.json().catch(() => Promise.reject(new Failure(NO_ANSWER)));
}

/** A browser has six connections. Reads that hang on the server's disk must leave some free. */
const queues = Array.from({ length: 3 }, () => ({ last: Promise.resolve(), waiting: 0 }));

/** @param {() => Promise<any> | null} read */
function inTurn(read) {
  const queue = queues.reduce((a, b) => (b.waiting < a.waiting ? b : a));
  const answer = queue.last.then(read);
  const done = () => {
    queue.waiting--;
  };
  queue.waiting++;
  queue.last = answer.then(done, done);
  return answer;
}

/** Never settles once its page is left, so that nothing of one patient reaches another's page.
 * @param {string} path */
export function get(path) {
  const visit = thisVisit();
  const read = () => (visit.aborted ? null : request("GET", path));
  const answer = path.startsWith("recordings") ? inTurn(read) : request("GET", path);
  return answer.finally(() => visit.aborted && new Promise(() => {}));
}

/** @param {string} name */
export const bedPath = (name) => `beds/${encodeURIComponent(name)}`;

/** @param {unknown} error */
export const inWords = (error) => (error instanceof Error ? error.message : String(error));

/**
 * @param {string} recording
 * @param {number} [t]
 */
export const reviewAddress = (recording, t) =>
  `/recordings?id=${recording}${t === undefined ? "" : `&t=${t}`}`;
