/**
 * No control acts on something that was not there when the finger came down. For this to hold, a
 * control whose meaning changes must be replaced by a new element. See also taps.css.
 */

const DOUBLE_TAP_MS = 700;
let shieldTimer = 0;

/** @param {Event} event */
const controlOf = ({ target }) => (target instanceof Element ? target.closest("button, a") : null);

/** Covers the place of a tap, so that the second half of a double tap reaches nothing.
 * @param {MouseEvent} tap */
function shield({ clientX, clientY }) {
  const { style, classList } = document.documentElement;
  style.setProperty("--tap-x", `${clientX}px`);
  style.setProperty("--tap-y", `${clientY}px`);
  classList.add("tapped");
  clearTimeout(shieldTimer);
  shieldTimer = setTimeout(() => classList.remove("tapped"), DOUBLE_TAP_MS);
}

/** @param {() => void} refused Called when another control has come under the finger. */
export function guardTaps(refused) {
  /** @type {{control: Element | null} | null} */
  let down = null;
  /** @param {PointerEvent} event */
  const noteControl = (event) => {
    down = { control: controlOf(event) };
  };
  /** @param {MouseEvent} event */
  const checkControl = (event) => {
    const [control, began] = [controlOf(event), down];
    down = null;
    const byKeyboard = !began || event.detail === 0;
    if (!control || byKeyboard) return;
    if (!control.closest(".repeatable")) shield(event);
    if (control === began.control) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    refused();
  };
  /** @param {KeyboardEvent} event */
  const ignoreHeldEnter = (event) => {
    if (event.repeat && event.key === "Enter") event.preventDefault();
  };
  addEventListener("pointerdown", noteControl, true);
  addEventListener("click", checkControl, true);
  addEventListener("keydown", ignoreHeldEnter, true);
}
