/** A modal form. It stays open, with the reason, if saving fails. */

import { inWords } from "../lib/api.js";
import { button, el } from "../lib/dom.js";

/**
 * @param {string} title
 * @param {Node[]} content
 * @param {{label: string, save: () => Promise<unknown>}} [action]
 */
export function openDialog(title, content, action) {
  const problem = el("p", { className: "poor", role: "alert" });
  const buttons = el(
    "div",
    { className: "buttons" },
    button(action ? "Cancel" : "Close", () => dialog.close()),
  );
  const submit = el("button", { type: "submit", className: "primary" }, action?.label ?? "");
  if (action) buttons.append(submit);
  const form = el("form", {}, el("h2", {}, title), ...content, problem, buttons);
  /** @type {HTMLDialogElement} */
  const dialog = el("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      await action?.save();
      dialog.close();
    } catch (error) {
      problem.textContent = inWords(error);
    }
    submit.disabled = false;
  };
  document.body.append(dialog);
  dialog.showModal();
}

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/**
 * @param {string} text
 * @param {HTMLElement} control
 */
export const labelled = (text, control) => el("label", {}, text, control);
