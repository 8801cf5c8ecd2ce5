/** Numbers and times as the screens write them. */

export const DASH = "–";

const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "short" });
const WEEKDAY = new Intl.DateTimeFormat("en-GB", { weekday: "short" });
const TWO_DIGITS = new Intl.NumberFormat("en", {
  minimumSignificantDigits: 2,
  maximumSignificantDigits: 2,
});

/** @param {Date | number} time */
export const clock = (time) => CLOCK.format(time);

/** @param {Date | number} time */
export const weekday = (time) => WEEKDAY.format(time);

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
