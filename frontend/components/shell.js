/** What every page has: who is looking, the menu, and a place for notices. */

import { get, inWords, request, Unconfirmed } from "../lib/api.js";
import { button, byId, el, setText, toggle } from "../lib/dom.js";
import { useTimeZone } from "../lib/format.js";
import { thisVisit } from "../lib/navigation.js";
import { LANGUAGES, language, say, sayOr } from "../lib/text.js";
import { joined } from "../lib/words.js";

/** @import { Bed, Me } from "../lib/types.js" */

const NOTICE_MS = 6000;
const PHONE = matchMedia("(max-width: 600px)");
const ITEMS_ON_A_PHONE = 2;
const logOut = button(say("menu.log_out"), () =>
  attempt(
    request("POST", "logout").then(() => {
      sessionStorage.clear(); // the screen stops watching, and does not sound for its lost login
      location.assign("/login");
    }),
  ),
);
logOut.hidden = true;
const who = el("span", { id: "who", lang: language });
/** @type {Me["may"]} */
let rights = [];
let noticeTimer = 0;

/** @param {Me["may"][number]} right */
export const may = (right) => rights.includes(right);

/** Whether this person is to see nothing of this bed's sleep.
 * @param {Bed} bed */
export const isHidden = (bed) => bed.blinded && !may("see_blinded");

/** Someone who may only read is told so, and is not shown the controls.
 * @param {Me} me */
export function recognise(me) {
  useTimeZone(me.time_zone);
  rights = me.may;
  document.body.classList.toggle("read-only", !may("care"));
  logOut.hidden = !me.logged_in;
  const isViewOnly = may("read") && !may("care");
  const role = isViewOnly ? say("menu.view_only") : sayOr(`role.${me.role}`, {}, me.role);
  setText(who, me.logged_in ? joined(me.name, role) : "");
  who.classList.toggle("poor", isViewOnly);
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

export function languageChoice() {
  const options = Object.entries(LANGUAGES).map(([code, { name }]) => new Option(name, code));
  const usual = new Option(`${say("menu.language")}: ${say("menu.usual_language")}`, "");
  const select = el("select", { ariaLabel: say("menu.language") }, usual, ...options);
  select.value = localStorage.getItem("language") ?? "";
  select.onchange = () => {
    localStorage.setItem("language", select.value);
    location.reload();
  };
  return select;
}

export const dimSwitch = () =>
  toggle(say("menu.dim"), (on) => document.documentElement.classList.toggle("dim", on), "Dim");

/** Such an item is always behind the Menu button. On a phone, all but the first few are.
 * @param {HTMLElement} item */
export function rare(item) {
  item.classList.add("rare");
  return item;
}

/** @param {...HTMLElement} items */
export function showMenu(...items) {
  const [menu, signal] = [byId("menu"), thisVisit()];
  const more = el("div", { id: "more", hidden: true, lang: language });
  /** @param {boolean} open */
  const setOpen = (open) => {
    [more.hidden, opener.ariaExpanded] = [!open, String(open)];
  };
  const opener = button(say("menu.name"), () => setOpen(!!more.hidden));
  const dim = dimSwitch();
  const last = [link("/?view=card", say("card.name")), languageChoice(), logOut];
  const arrange = () => {
    const usual = items.filter((item) => !item.classList.contains("rare"));
    const shown = PHONE.matches ? usual.slice(0, ITEMS_ON_A_PHONE) : usual;
    dim.before(...shown);
    more.replaceChildren(...items.filter((item) => !shown.includes(item)), ...last);
  };
  /** @param {Event} event */
  const closeAfterUse = ({ target }) =>
    target === opener || target instanceof HTMLSelectElement || setOpen(false);
  menu.replaceChildren(dim, opener, more);
  menu.after(el("div", { id: "corner" }, ...document.querySelectorAll("#clock"), who));
  setOpen(false);
  arrange();
  PHONE.addEventListener("change", arrange, { signal });
  addEventListener("click", closeAfterUse, { signal });
  addEventListener("keydown", ({ key }) => key === "Escape" && setOpen(false), { signal });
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
      const outcome = error instanceof Unconfirmed ? "request.not_confirmed" : "request.not_done";
      notify(say(outcome, { why: inWords(error) }), true);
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
