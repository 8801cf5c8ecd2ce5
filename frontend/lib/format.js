/** Numbers and times as the screens write them. */

export const DASH = "–";

/** @param {string | undefined} timeZone */
const formats = (timeZone) => ({
  clock: new Intl.DateTimeFormat("en-GB", { timeStyle: "short", timeZone }),
  weekday: new Intl.DateTimeFormat("en-GB", { weekday: "short", timeZone }),
  full: new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short", timeZone }),
});
let times = formats(undefined);
const TWO_DIGITS = new Intl.NumberFormat("en", {
  minimumSignificantDigits: 2,
  maximumSignificantDigits: 2,
});

/** Times are shown on the ward's clock, wherever the browser is.
 * @param {string} zone */
export function useTimeZone(zone) {
  times = formats(zone);
}

/** @param {string | number} time */
export const clock = (time) => times.clock.format(new Date(time));

/** @param {string | number} time */
export const weekday = (time) => times.weekday.format(new Date(time));

/** @param {string | number} time */
export const dateAndClock = (time) => times.full.format(new Date(time));

/** @param {number | null} value */
export const ratio = (value) => (value === null ? DASH : TWO_DIGITS.format(value));

/** @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
