/** Numbers and times as the screens write them. */

import { locale, say } from "./text.js";

export const DASH = "–";

/** @param {string | undefined} timeZone */
const formats = (timeZone) => ({
  clock: new Intl.DateTimeFormat(locale, { timeStyle: "short", timeZone }),
  exact: new Intl.DateTimeFormat(locale, { timeStyle: "medium", timeZone }),
  date: new Intl.DateTimeFormat(locale, { dateStyle: "medium", timeZone }),
  iso: new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeStyle: "short", timeZone }),
  weekday: new Intl.DateTimeFormat(locale, { weekday: "short", timeZone }),
});
let times = formats(undefined);
const TWO_DIGITS = new Intl.NumberFormat(locale, {
  useGrouping: false,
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

/** The ward's date and time, as an `<input type="datetime-local">` holds them.
 * @param {string | number} time */
export const toWardTime = (time) => times.iso.format(new Date(time)).replace(" ", "T");

/** The moment at which the ward's clock shows this.
 * @param {string} shown */
export function fromWardTime(shown) {
  const wanted = Date.parse(`${shown}Z`);
  const nearer = (/** @type {number} */ ms) => ms + wanted - Date.parse(`${toWardTime(ms)}Z`);
  return nearer(nearer(wanted)); // twice, since the clocks may change in between
}

/** EDF gives a recording whose date is withheld the date of 1 January 1985.
 * @param {string | number} time */
function withheldDay(time) {
  const day = (Date.parse(toWardTime(time).slice(0, 10)) - Date.UTC(1985, 0, 0)) / 864e5;
  return day >= 1 && day <= 62 ? say("time.day", { day }) : null;
}

/** @param {string | number} time */
export const weekday = (time) => withheldDay(time) ?? times.weekday.format(new Date(time));

/** @param {string | number} time */
export const date = (time) => withheldDay(time) ?? times.date.format(new Date(time));

/** @param {string | number} time */
export const dateAndClock = (time) => `${date(time)}, ${clock(time)}`;

/** The clock time, with its day if that could be mistaken.
 * @param {string | number} time
 * @param {number} now */
export const clockNear = (time, now) =>
  Math.abs(new Date(time).getTime() - now) < 12 * 3600e3
    ? clock(time)
    : `${weekday(time)} ${clock(time)}`;

/** @param {number | null} value */
export const ratio = (value) => (value === null ? DASH : TWO_DIGITS.format(value));

/** To the nearest, and halves up, as `whole_minutes` does for the reports and tables.
 * @param {number} seconds */
export const wholeMinutes = (seconds) => Math.floor(seconds / 60 + 0.5);

/** @param {number} seconds */
export function duration(seconds) {
  const [hours, minutes] = [Math.floor(wholeMinutes(seconds) / 60), wholeMinutes(seconds) % 60];
  const rest = say("time.minutes", { minutes });
  return hours ? `${say("time.hours", { hours })} ${rest}` : rest;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
