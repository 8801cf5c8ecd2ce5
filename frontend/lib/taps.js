/**
 * No control acts on something that was not there when the finger came down. For this to hold, a
 * control whose meaning changes must be replaced by a new element.
 */

const CONTROLS = "button, a";
const DOUBLE_TAP_MS = 700;
const REACTION_MS = 500;
const MOVED_PIXELS = 12;
const root = document.documentElement;
let shieldTimer = 0;

/** @param {Event} event */
const controlOf = ({ target }) => (target instanceof Element ? target.closest(CONTROLS) : null);

/** Covers the place of a tap (taps.css), so that the second half of a double tap reaches nothing.
 * @param {MouseEvent} tap */
function shield({ clientX, clientY }) {
  root.style.setProperty("--tap-x", `${clientX}px`);
  root.style.setProperty("--tap-y", `${clientY}px`);
  root.classList.add("tapped");
  clearTimeout(shieldTimer);
  shieldTimer = setTimeout(() => root.classList.remove("tapped"), DOUBLE_TAP_MS);
}

const places = () =>
  new Map([...document.querySelectorAll(CONTROLS)].map((c) => [c, c.getBoundingClientRect()]));

/**
 * For a change that comes by itself, as an alarm does. The controls that it brings or moves take no
 * tap for a moment, because a finger that is already on its way was aimed at something else.
 * @param {() => void} change
 */
export function holdWhatMoves(change) {
  const before = places();
  change();
  for (const [control, { x, y }] of places()) {
    const old = before.get(control);
    if (!old || Math.hypot(x - old.x, y - old.y) > MOVED_PIXELS)
      control.animate({ pointerEvents: ["none", "none"] }, REACTION_MS);
  }
}

/** @param {MouseEvent} event */
const isOnHeldControl = ({ clientX: x, clientY: y }) =>
  [...places()].some(
    ([control, { left, right, top, bottom }]) =>
      x > left && x < right && y > top && y < bottom && control.getAnimations().length > 0,
  );

/** @param {() => void} refused Called for a tap that was ignored because the screen moved. */
export function guardTaps(refused) {
  /** @type {{control: Element | null, held: boolean, repeated: boolean} | null} */
  let down = null;
  /** @param {PointerEvent} event */
  const noteControl = (event) => {
    const control = controlOf(event);
    const repeated = !control && root.classList.contains("tapped");
    down = { control, repeated, held: !control && isOnHeldControl(event) };
  };
  /** @param {MouseEvent} event */
  const checkControl = (event) => {
    const [control, began] = [controlOf(event), down];
    down = null;
    if (!began || event.detail === 0) return; // a key, or a screen reader
    if (control && !control.closest(".repeatable")) shield(event);
    if (!began.held && (!control || control === began.control)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (!began.repeated) refused();
  };
  /** @param {KeyboardEvent} event */
  const ignoreHeldEnter = (event) => {
    if (event.repeat && event.key === "Enter") event.preventDefault();
  };
  addEventListener("pointerdown", noteControl, true);
  addEventListener("click", checkControl, true);
  addEventListener("keydown", ignoreHeldEnter, true);
}
