/** Numbers and times as the screens write them. */

export const DASH = "–";

/** @param {string | undefined} timeZone */
const formats = (timeZone) => ({
  clock: new Intl.DateTimeFormat("en-GB", { timeStyle: "short", timeZone }),
  exact: new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone }),
  date: new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone }),
  iso: new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeZone }),
  weekday: new Intl.DateTimeFormat("en-GB", { weekday: "short", timeZone }),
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
export const exactClock = (time) => times.exact.format(new Date(time));

/** EDF gives a recording whose date is withheld the date of 1 January 1985.
 * @param {string | number} time */
function withheldDay(time) {
  const day = (Date.parse(times.iso.format(new Date(time))) - Date.UTC(1985, 0, 0)) / 864e5;
  return day >= 1 && day <= 62 ? `Day ${day}` : null;
}

/** @param {string | number} time */
export const weekday = (time) => withheldDay(time) ?? times.weekday.format(new Date(time));

/** @param {string | number} time */
export const date = (time) => withheldDay(time) ?? times.date.format(new Date(time));

/** @param {string | number} time */
export const dateAndClock = (time) => `${date(time)}, ${clock(time)}`;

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
