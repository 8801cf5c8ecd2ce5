/** The screen's language, and its text from the catalogue. */

import { de } from "../text/de.js";
import { en } from "../text/en.js";
import { fr } from "../text/fr.js";
import { nl } from "../text/nl.js";

/** @typedef {keyof typeof en} Code */
/** @typedef {Record<string, string | number | null>} Params */

/** @type {Record<string, {name: string, locale: string, text: Record<Code, string>}>} */
export const LANGUAGES = {
  en: { name: "English", locale: "en-GB", text: en },
  nl: { name: "Nederlands", locale: "nl", text: nl },
  fr: { name: "Français", locale: "fr", text: fr },
  de: { name: "Deutsch", locale: "de", text: de },
};

/** What was chosen on this screen comes first, then ward.toml, then the browser. */
export const language =
  [
    localStorage.getItem("language"),
    document.documentElement.dataset.language,
    ...navigator.languages.map((tag) => tag.slice(0, 2)),
  ].find((each) => each && Object.hasOwn(LANGUAGES, each)) ?? "en";

export const locale = LANGUAGES[language]?.locale ?? "en-GB";
const catalogue = LANGUAGES[language]?.text ?? en;
const plurals = new Intl.PluralRules(locale);
const numbers = new Intl.NumberFormat(locale, { maximumSignificantDigits: 12, useGrouping: false });
const BLANK = /\{(\w+)\}/g;

/** @param {number} value */
export const number = (value) => numbers.format(value);

/**
 * @param {Code} code
 * @param {Params} params
 */
export function say(code, params = {}) {
  // A daemon of a later release can send a code that this catalogue lacks.
  const [one = "", other = one] = (catalogue[code] ?? code).split("|");
  const text = plurals.select(Number(params.count)) === "one" ? one : other;
  return text.replace(BLANK, (_, name) => {
    const value = params[name] ?? "";
    return typeof value === "number" ? number(value) : value;
  });
}

/**
 * For a code that may be unknown here, or may come from an earlier release without its parameters.
 * @param {string} code
 * @param {Params} params
 * @param {string} otherwise The server's own words.
 */
export function sayOr(code, params, otherwise) {
  const known = /** @type {Code} */ (code);
  const blanks = [...(catalogue[known] ?? "").matchAll(BLANK)];
  const isComplete = code in catalogue && blanks.every(([, name = ""]) => name in params);
  return isComplete ? say(known, params) : otherwise;
}

/** Fills in the elements that name their text (`data-say`) or their label (`data-label`).
 * @param {ParentNode} root */
export function translate(root) {
  for (const element of root.querySelectorAll("[data-say], [data-label]")) {
    const [text, label] = ["data-say", "data-label"].map((name) => element.getAttribute(name));
    if (text) element.textContent = say(/** @type {Code} */ (text));
    if (label) element.ariaLabel = say(/** @type {Code} */ (label));
  }
}
