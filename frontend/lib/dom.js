/** Small helpers for the page's elements. Text is only ever set as text, never as markup. */

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * While its action is under way, it takes no further press.
 * @param {string} label
 * @param {() => unknown} action
 */
export function button(label, action) {
  const element = el("button", { type: "button" }, label);
  element.onclick = () => {
    const outcome = element.ariaDisabled ? null : action();
    if (!(outcome instanceof Promise)) return;
    element.ariaDisabled = "true";
    outcome.finally(() => element.removeAttribute("aria-disabled"));
  };
  return element;
}

/** Children that stay while their place holds the same item, and are replaced when it does not. */
export class Slots {
  /** @type {string[]} */
  #held = [];

  /** @param {HTMLElement} parent */
  constructor(parent) {
    this.parent = parent;
  }

  /**
   * @template Item
   * @param {Item[]} items
   * @param {(item: Item) => HTMLElement} build
   */
  show(items, build) {
    const [old, wanted] = [[...this.parent.children], items.map((item) => JSON.stringify(item))];
    items.forEach((item, at) => {
      if (!old[at]) this.parent.append(build(item));
      else if (wanted[at] !== this.#held[at]) old[at].replaceWith(build(item));
    });
    for (const child of old.slice(items.length)) child.remove();
    this.#held = wanted;
  }
}

/**
 * @param {string[]} headings
 * @param {(Node | string)[][]} rows
 */
export function table(headings, rows) {
  const head = el("tr", {}, ...headings.map((text) => el("th", { scope: "col" }, text)));
  const body = rows.map((cells) => el("tr", {}, ...cells.map((cell) => el("td", {}, cell))));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, ...body));
}

/**
 * Leaves unchanged text alone, so that screen readers do not repeat it.
 * @param {string | HTMLElement} target An element or its id.
 * @param {string} text
 */
export function setText(target, text) {
  const element = typeof target === "string" ? byId(target) : target;
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Buttons of which one is pressed. The choice is kept over a reload.
 * @param {string} name
 * @param {string[]} labels
 * @param {string} usual
 * @param {(label: string) => void} chosen
 */
export function choice(name, labels, usual, chosen) {
  /** @param {string} label */
  const press = (label) => {
    for (const each of buttons) each.ariaPressed = String(each.textContent === label);
    sessionStorage.setItem(name, label);
    chosen(label);
  };
  const buttons = labels.map((label) => button(label, () => press(label)));
  press(labels.find((label) => label === sessionStorage.getItem(name)) ?? usual);
  return el("fieldset", { ariaLabel: name }, ...buttons);
}

/**
 * A button that stays on or off, also over a restart of the browser.
 * @param {string} label
 * @param {(on: boolean) => void} switched
 * @param {string} key Under which it is remembered, whatever the language.
 */
export function toggle(label, switched, key = label) {
  /** @param {boolean} on */
  const set = (on) => {
    element.ariaPressed = String(on);
    localStorage.setItem(key, String(on));
    switched(on);
  };
  const element = button(label, () => set(element.ariaPressed !== "true"));
  set(localStorage.getItem(key) === "true");
  return element;
}

/**
 * @param {string} title
 * @param {...Node} children
 */
export const panel = (title, ...children) => el("section", {}, el("h2", {}, title), ...children);
