/** Small helpers for the page's elements. Text is only ever set as text, never as markup. */

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * Leaves unchanged text alone, so that screen readers do not repeat it.
 * @param {string} id
 * @param {string} text
 */
export function setText(id, text) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Buttons of which one is pressed. The choice is kept over a reload.
 * @param {string} id
 * @param {(value: string) => void} chosen
 */
export function choice(id, chosen) {
  const buttons = [...byId(id).querySelectorAll("button")];
  /** @param {HTMLButtonElement} button */
  const press = (button) => {
    for (const other of buttons) other.ariaPressed = String(other === button);
    sessionStorage.setItem(id, button.value);
    chosen(button.value);
  };
  for (const button of buttons) button.onclick = () => press(button);
  const first =
    buttons.find((button) => button.value === sessionStorage.getItem(id)) ??
    buttons.find((button) => button.ariaPressed === "true");
  if (first) press(first);
}
