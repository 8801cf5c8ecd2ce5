/** The review screen's buttons and keys. */

import { button, el } from "../lib/dom.js";
import { thisVisit } from "../lib/navigation.js";

/** @import { View } from "./view.js" */

export const KEYS =
  "Keys: ← → page, with Shift a second; Page Up, Page Down; + − zoom; N, P events. Drag to pan, scroll to zoom.";

/** Buttons that may be pressed many times in a row.
 * @type {(ariaLabel: string, ...buttons: HTMLElement[]) => HTMLElement} */
export const group = (ariaLabel, ...buttons) =>
  el("fieldset", { ariaLabel, className: "repeatable" }, ...buttons);

/**
 * Until the page is left. A key that is meant for a field, a dialog or the browser is left to it.
 * @param {(event: KeyboardEvent) => (() => unknown) | undefined} actionOf
 */
export function followKeys(actionOf) {
  /** @param {KeyboardEvent} event */
  const pressed = (event) => {
    const fields = "textarea, dialog, input:not([type=checkbox], [type=range])";
    const isTyping = event.target instanceof Element && event.target.closest(fields);
    const action = !(isTyping || event.ctrlKey || event.metaKey || event.altKey) && actionOf(event);
    if (!action) return;
    event.preventDefault();
    action();
  };
  addEventListener("keydown", pressed, { signal: thisVisit() });
}

/**
 * @param {View} view
 * @param {HTMLElement} charts Keys that also scroll the page act only while these have the focus.
 * @param {(way: 1 | -1) => unknown} toMark
 */
export function controlsOf(view, charts, toMark) {
  followKeys(({ key, shiftKey }) => {
    const step = shiftKey ? 1 : view.pageSeconds;
    /** @type {Record<string, () => unknown>} */
    const actions = {
      arrowleft: () => view.select(view.t - step),
      arrowright: () => view.select(view.t + step),
      "+": () => view.zoom(1 / 3),
      "=": () => view.zoom(1 / 3),
      "-": () => view.zoom(3),
      n: () => toMark(1),
      p: () => toMark(-1),
      ...(charts.contains(document.activeElement) && {
        pageup: () => view.select(view.t - view.span / 10),
        pagedown: () => view.select(view.t + view.span / 10),
        home: () => view.select(0),
        end: () => view.select(view.seconds),
      }),
    };
    return actions[key.toLowerCase()];
  });
  const lengths = [10, 30].map((seconds) => button(`${seconds} s`, () => view.usePage(seconds)));
  return {
    events: group(
      "Events",
      button("Previous event", () => toMark(-1)),
      button("Next event", () => toMark(1)),
    ),
    zoom: group(
      "Zoom",
      button("Zoom in", () => view.zoom(1 / 3)),
      button("Zoom out", () => view.zoom(3)),
      button("All", () => view.zoom(Number.POSITIVE_INFINITY)),
    ),
    paging: group(
      "Page",
      button("Earlier", () => view.select(view.t - view.pageSeconds)),
      button("Later", () => view.select(view.t + view.pageSeconds)),
      ...lengths,
    ),
    update() {
      for (const each of lengths)
        each.ariaPressed = String(each.textContent === `${view.pageSeconds} s`);
    },
  };
}
