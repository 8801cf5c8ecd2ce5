/** What every page has: who is looking, the menu, and a place for notices. */

import { get, inWords, request } from "../lib/api.js";
import { button, byId, el, setText, toggle } from "../lib/dom.js";
import { useTimeZone } from "../lib/format.js";

/** @import { Me } from "../lib/types.js" */

const NOTICE_MS = 6000;
const logOut = button("Log out", () =>
  attempt(request("POST", "logout").then(() => location.assign("/login"))),
);
let noticeTimer = 0;

/** Ask who is looking. Someone who may only read is not shown the controls. */
export async function identify() {
  /** @type {Me} */
  const me = await get("me");
  useTimeZone(me.time_zone);
  document.body.classList.toggle("read-only", me.role === "researcher");
  logOut.hidden = !me.logged_in;
  logOut.title = me.name;
  return me;
}

/**
 * @param {string} href
 * @param {string} label
 */
export const link = (href, label) => el("a", { href, className: "button" }, label);

/** @param {...HTMLElement} items */
export function showMenu(...items) {
  logOut.hidden = true;
  const dim = toggle("Dim", (on) => document.documentElement.classList.toggle("dim", on));
  byId("menu").replaceChildren(...items, dim, logOut);
}

/** @param {string} text */
export function showBadge(text) {
  setText("origin", text);
  byId("origin").hidden = !text;
}

/** @param {string} text */
export function notify(text, failed = false) {
  clearTimeout(noticeTimer);
  setText("notice", text);
  byId("notice").classList.toggle("poor", failed);
  noticeTimer = setTimeout(() => setText("notice", ""), NOTICE_MS);
}

/**
 * An action must never fail without a word.
 * @param {Promise<unknown>} action
 */
export function attempt(action, success = "") {
  action.then(
    () => success && notify(success),
    (error) => notify(`Not done. ${inWords(error)}`, true),
  );
}

/**
 * @template {HTMLElement} Control
 * @param {Control} control
 */
export function forStaff(control) {
  control.classList.add("staff");
  return control;
}
