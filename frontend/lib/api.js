/** Talking to the server. */

const REQUEST_MS = 10000;

/**
 * Throws an Error in words for the user. A missing login leads to the login page.
 * @param {"GET" | "POST" | "PATCH" | "DELETE"} method
 * @param {string} path
 * @param {object} [body]
 */
export async function request(method, path, body) {
  const response = await fetch(`/api/v1/${path}`, {
    method,
    signal: AbortSignal.timeout(REQUEST_MS),
    ...(body && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }),
  }).catch(() => {
    throw new Error("The server did not answer.");
  });
  if (response.status === 401 && path !== "login") {
    location.assign(`/login?${new URLSearchParams({ next: location.pathname + location.search })}`);
  }
  if (response.ok) return response.status === 204 ? null : response.json();
  const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
  const text = Array.isArray(detail) ? detail[0].msg.replace("Value error, ", "") : detail;
  throw new Error(text.charAt(0).toUpperCase() + text.slice(1));
}

/** A browser has six connections. Reads that hang on the server's disk must leave some free. */
const queues = Array.from({ length: 3 }, () => ({ last: Promise.resolve(), waiting: 0 }));

/** @param {string} path */
export function get(path) {
  if (!path.startsWith("recordings")) return request("GET", path);
  const queue = queues.reduce((a, b) => (b.waiting < a.waiting ? b : a));
  const answer = queue.last.then(() => request("GET", path));
  const done = () => {
    queue.waiting--;
  };
  queue.waiting++;
  queue.last = answer.then(done, done);
  return answer;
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
