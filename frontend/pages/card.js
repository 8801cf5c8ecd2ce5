/** The nurse's guide on one sheet. A live page prints as this too, since paper cannot stay true. */

import { link, showMenu } from "../components/shell.js";
import { watch } from "../components/watch.js";
import { button, byId } from "../lib/dom.js";
import { say, translate } from "../lib/text.js";

/** @param {HTMLElement} holder */
export function fillCard(holder) {
  holder.replaceChildren(
    /** @type {HTMLTemplateElement} */ (byId("card-sheet")).content.cloneNode(true),
  );
  const drawings = /** @type {HTMLTemplateElement} */ (byId("electrodes-drawing")).content;
  for (const figure of drawings.querySelectorAll("figure"))
    holder.querySelector(".figures")?.append(figure.cloneNode(true));
  translate(holder);
}

export function openCard() {
  fillCard(byId("content"));
  showMenu(
    link("/ward", say("menu.ward")),
    button(say("card.print"), () => print()),
    ...watch.switches,
  );
}
