/** A modal form. It stays open, with the reason, if saving fails, and confirms if it succeeds. */

import { notify } from "../components/shell.js";
import { inWords } from "../lib/api.js";
import { button, el } from "../lib/dom.js";
import { say } from "../lib/text.js";

/** @typedef {() => Promise<unknown>} Save If it gives a string, that is the confirmation. */

/** @type {WeakMap<HTMLElement, Save>} */
const answers = new WeakMap();

/**
 * A button in a dialog that saves with one tap.
 * @param {Save} save
 * @param {...(Node | string)} content
 */
export function answer(save, ...content) {
  const element = el("button", { type: "submit" }, ...content);
  answers.set(element, save);
  return element;
}

/**
 * @param {string} title
 * @param {Node[]} content
 * @param {{label: string, save: Save}} [action]
 */
export function openDialog(title, content, action) {
  const problem = el("p", { className: "poor", role: "alert" });
  const main = action
    ? [Object.assign(answer(action.save, action.label), { className: "primary" })]
    : [];
  const saves =
    action ||
    content.some((node) => node instanceof Element && node.querySelector("[type=submit]"));
  const leave = button(say(saves ? "common.cancel" : "common.close"), () => dialog.close());
  const foot = el(
    "div",
    { className: "foot" },
    problem,
    el("div", { className: "buttons" }, leave, ...main),
  );
  // Without a main action, no field takes the focus, which would bring up a keyboard or a list.
  const heading = el("h2", { tabIndex: -1, autofocus: !action }, title);
  const form = el("form", {}, heading, ...content, foot);
  /** @type {HTMLDialogElement} */
  const dialog = el("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);
  // The browser would take Enter in a field for a tap on the first answer.
  form.onkeydown = (event) => {
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    main[0]?.click();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    const save = event.submitter && answers.get(event.submitter);
    if (!save || form.ariaBusy) return;
    form.ariaBusy = "true";
    try {
      const confirmation = await save();
      dialog.close();
      notify(typeof confirmation === "string" ? confirmation : say("common.saved"));
    } catch (error) {
      problem.textContent = inWords(error);
      if (!dialog.open) notify(inWords(error), true);
    }
    form.ariaBusy = null;
  };
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** @param {HTMLDialogElement | null} except */
export function closeDialogs(except = null) {
  for (const dialog of document.querySelectorAll("dialog")) if (dialog !== except) dialog.close();
}

/**
 * @param {string} text
 * @param {HTMLElement} control
 */
export const labelled = (text, control) => el("label", {}, text, control);

/** @param {...HTMLElement} buttons */
export const answerGrid = (...buttons) => el("div", { className: "answer-grid" }, ...buttons);
