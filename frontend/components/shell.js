/** What every page has: who is looking, the menu, and a place for notices. */

import { get, inWords, request, Unconfirmed } from "../lib/api.js";
import { button, byId, el, setText, toggle } from "../lib/dom.js";
import { useTimeZone } from "../lib/format.js";

/** @import { Me } from "../lib/types.js" */

const NOTICE_MS = 6000;
const logOut = button("Log out", () =>
  attempt(
    request("POST", "logout").then(() => {
      sessionStorage.clear(); // the screen stops watching, and does not sound for its lost login
      location.assign("/login");
    }),
  ),
);
logOut.hidden = true;
let noticeTimer = 0;

/** Someone who may only read is not shown the controls.
 * @param {Me} me */
export function recognise(me) {
  useTimeZone(me.time_zone);
  document.body.classList.toggle("read-only", me.role === "researcher");
  logOut.hidden = !me.logged_in;
  logOut.title = me.name;
  sessionStorage.setItem("had access", "true");
  return me;
}

export const identify = () => get("me").then(recognise);

export const hasHadAccess = () => sessionStorage.getItem("had access") !== null;

/**
 * @param {string} href
 * @param {string} label
 */
export const link = (href, label) => el("a", { href, className: "button" }, label);

/** @param {...HTMLElement} items */
export function showMenu(...items) {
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
 * An action must never fail without a word. Its success removes the word of an earlier failure.
 * @param {Promise<unknown>} action
 */
export function attempt(action, success = "") {
  return action.then(
    () => notify(success),
    (error) => {
      const outcome = error instanceof Unconfirmed ? "Not confirmed" : "Not done";
      notify(`${outcome}. ${inWords(error)}`, true);
    },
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
