/** Alarm tones, modelled on the pulse patterns of IEC 60601-1-8. */

/** @import { Alarm, Priority } from "../lib/types.js" */

const FIVE = [0, 0.2, 0.4, 0.9, 1.1];
/** When each pulse starts, and the seconds from one burst to the next. */
const BURSTS = {
  high: { pulses: [...FIVE, ...FIVE.map((at) => at + 2)], every: 10, hz: 660 },
  medium: { pulses: [0, 0.35, 0.7], every: 25, hz: 550 },
  low: { pulses: [0], every: 30, hz: 440 },
};
const PULSE_SECONDS = 0.16;

/**
 * The priority that should be heard, if any.
 * @param {Alarm[]} alarms
 * @returns {Priority | null}
 */
export function loudest(alarms) {
  const priorities = /** @type {const} */ (["high", "medium", "low"]);
  return priorities.find((p) => alarms.some((a) => a.sounding && a.priority === p)) ?? null;
}

export class Sound {
  #context = new AudioContext();
  /** @type {Priority | null} */
  #priority = null;
  #due = 0;
  /** @type {GainNode | null} */
  #burst = null;

  /** @param {() => void} changed Called when sound is blocked or allowed. */
  constructor(changed) {
    this.#context.onstatechange = changed;
    for (const chance of ["click", "keydown", "pageshow"])
      addEventListener(chance, () => this.#context.resume());
  }

  /** Browsers block sound until the page is touched. */
  get isBlocked() {
    return this.#context.state !== "running";
  }

  /** Call this about once a second.
   * @param {Priority | null} priority */
  play(priority) {
    if (priority !== this.#priority) {
      this.#burst?.disconnect();
      [this.#priority, this.#due] = [priority, 0];
    }
    const now = this.#context.currentTime;
    if (!priority || this.isBlocked || now < this.#due) return;
    const { pulses, every, hz } = BURSTS[priority];
    this.#due = now + every;
    this.#burst = new GainNode(this.#context, { gain: 0 });
    this.#burst.connect(this.#context.destination);
    for (const start of pulses.map((at) => now + 0.05 + at)) {
      const tone = new OscillatorNode(this.#context, { type: "triangle", frequency: hz });
      tone.connect(this.#burst);
      tone.start(start);
      tone.stop(start + PULSE_SECONDS);
      this.#burst.gain.setTargetAtTime(0.5, start, 0.01);
      this.#burst.gain.setTargetAtTime(0, start + PULSE_SECONDS - 0.04, 0.01);
    }
  }
}
