/** Taps, drags and pinches on a chart. Places are shares of its width, from 0 to 1. */

const DRAG_PIXELS = 8;
const SWIPE_PIXELS = 40;

/**
 * @typedef {object} Handlers
 * @property {(at: number, event: PointerEvent) => void} [tap]
 * @property {() => void} [begin] The places in `move` count from here.
 * @property {(from: number, to: number, spread: number) => void} [move] What lay at `from` is held
 *   at `to`, and the fingers are `spread` times as far apart as they began.
 * @property {(way: 1 | -1) => void} [swipe] When the finger lifts. To the left is 1: onward.
 * @property {(spread: number) => void} [pinch] When a finger lifts.
 */

/**
 * @param {HTMLElement} surface
 * @param {number} clientX
 */
export const placeOn = (surface, clientX) =>
  (clientX - surface.getBoundingClientRect().left) / surface.clientWidth;

/** @param {Map<number, PointerEvent>} fingers */
function grip(fingers) {
  const [a, b = a] = [...fingers.values()];
  if (!a || !b) return { x: 0, apart: 1 };
  const apart = Math.max(DRAG_PIXELS, Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY));
  return { x: (a.clientX + b.clientX) / 2, apart };
}

/**
 * @param {HTMLElement} surface
 * @param {Handlers} handlers
 */
export function followGestures(surface, { tap, begin, move, swipe, pinch }) {
  /** @type {Map<number, PointerEvent>} */
  const fingers = new Map();
  let [first, dragged, pinched] = [grip(fingers), false, false];
  const regrip = () => {
    first = grip(fingers);
    begin?.();
  };
  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, event);
    dragged = pinched = fingers.size > 1;
    regrip();
  };
  surface.onpointermove = (event) => {
    if (!fingers.has(event.pointerId)) return;
    const { x, apart } = grip(fingers.set(event.pointerId, event));
    dragged ||= Math.abs(x - first.x) > DRAG_PIXELS;
    if (dragged) move?.(placeOn(surface, first.x), placeOn(surface, x), apart / first.apart);
  };
  surface.onpointerup = (event) => {
    if (!fingers.has(event.pointerId)) return;
    const { x, apart } = grip(fingers);
    if (fingers.size > 1) pinch?.(apart / first.apart);
    else if (!dragged) tap?.(placeOn(surface, event.clientX), event);
    else if (!pinched && Math.abs(x - first.x) > SWIPE_PIXELS) swipe?.(x < first.x ? 1 : -1);
  };
  // Or the browser takes a quick swipe for a fling, and uses the next tap to stop it.
  surface.addEventListener(
    "touchmove",
    (event) => dragged && event.cancelable && event.preventDefault(),
  );
  surface.onlostpointercapture = ({ pointerId }) => {
    fingers.delete(pointerId);
    regrip();
  };
}
