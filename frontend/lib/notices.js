/** What the server says by code, in the screen's language: alarms, warnings and refusals. */

import { number, say, sayOr } from "./text.js";

/** @import { Params } from "./text.js" */
/** @import { Alarm, Bed } from "./types.js" */
/** @typedef {{code: string, params?: Params, text: string}} Coded */

/** @type {Record<string, string>} */
const LIMIT_UNITS = {
  awake_at_night: "min",
  little_sleep: "h",
  suppression: "%",
  hr_high: "/min",
  hr_low: "/min",
};

/** @param {string} text */
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {unknown} code */
const limitName = (code) => sayOr(`limit.${code}`, {}, "");

/** Such as "Heart rate over 130 /min".
 * @param {Coded} limit */
function limitInWords({ code, params, text }) {
  if (typeof params?.limit !== "number" || !limitName(code)) return text;
  return `${limitName(code)} ${number(params.limit)} ${LIMIT_UNITS[code] ?? ""}`.trim();
}

/** @param {Alarm} alarm */
export function alarmInWords(alarm) {
  const { code, params, text } = alarm;
  const what = limitName(code) ? limitInWords(alarm) : sayOr(`alarm.${code}`, {}, text);
  return params.variant ? sayOr(`variant.${params.variant}`, { what }, text) : what;
}

/** Without the limit's value, which may have changed in the night.
 * @param {string} code */
export const alarmName = (code) =>
  limitName(code)
    ? `${limitName(code)} ${say("limits.the_limit")}`
    : sayOr(`alarm.${code}`, {}, code);

/** @param {Coded} notice */
export const noticeInWords = ({ code, params = {}, text }) =>
  capitalised(sayOr(`notice.${code}`, params, sayOr(`alarm.${code}`, params, text)));

/** @param {Bed} bed */
export const detailInWords = (bed) => (bed.detail_notice ? noticeInWords(bed.detail_notice) : "");

/** @param {Bed} bed */
export const suspendedInWords = (bed) => bed.suspended_notices.map(limitInWords);

/**
 * @param {{detail?: string | {msg: string}[], code?: string, params?: Params}} refusal
 * @param {number} status
 */
export function refusalInWords({ detail, code, params = {} }, status) {
  const english =
    (Array.isArray(detail) ? detail[0]?.msg : detail) ?? say("request.failed", { status });
  const named = params.limit ? { ...params, limit: limitName(params.limit) } : params;
  return sayOr(`refusal.${code}`, named, capitalised(english).replace(/\.?$/, "."));
}
