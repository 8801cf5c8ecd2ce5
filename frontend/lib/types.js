/** What the server sends, as far as the pages use it. docs/reference/messages.md has every field. */

/** @typedef {"wake" | "sleep" | "deep" | "unknown"} State */
/** @typedef {"missing" | "flat" | "amplitude" | "clipping" | "mains" | "movement" | "muscle" | "coarse" | "interference" | "frozen" | "bridged" | "low_voltage"} Fault */

/**
 * @typedef {object} Reading
 * @property {"reading"} type
 * @property {string} recording
 * @property {number} seq
 * @property {number} t
 * @property {string} time
 * @property {number | null} idos
 * @property {"ok" | "warming_up" | "missing" | "flat" | "no_eeg"} idos_status
 * @property {number} window_s
 * @property {number | null} idos_clean
 * @property {State} state
 * @property {number | null} confidence
 * @property {Fault | "warming_up" | "suppression" | "no_eeg" | "filtered" | "sedated" | "paralysed" | "rhythmic_pattern" | "slowed" | "test_signal" | "too_fast" | null} state_reason
 * @property {boolean} drowsy
 * @property {"default" | "patient" | "thresholds"} basis
 * @property {"needs_awake" | "needs_asleep" | "alike" | "unusable" | null} observation_note
 * @property {number | null} bout_s
 * @property {number | null} quality
 * @property {Fault | null} quality_code
 * @property {string | null} quality_reason
 * @property {number | null} mains_hz
 * @property {number | null} idos_30s
 * @property {number | null} sef95
 * @property {number | null} emg_db
 * @property {number | null} suppression_ratio
 * @property {boolean} night
 * @property {number | null} sleep_night_s
 * @property {number | null} awakenings_night
 * @property {number | null} unknown_night_s
 * @property {number | null} sleep_24h_s
 * @property {number | null} awakenings_24h
 * @property {number | null} unknown_24h_s
 * @property {"ok" | "missing" | "flat" | "no_beats" | "no_ecg"} ecg_status
 * @property {number | null} hr
 * @property {number | null} lf_hf
 * @property {"warming_up" | "too_few_beats" | "irregular" | "ectopy" | "fixed_rate" | "no_ecg" | null} hrv_reason
 */

/**
 * @typedef {object} Waveform
 * @property {"waveform"} type
 * @property {string} recording
 * @property {"eeg" | "ecg"} channel
 * @property {number} index
 * @property {number} rate
 * @property {(number | null)[]} samples
 */

/** @typedef {"low" | "medium" | "high"} Priority */
/** @typedef {{derivation: string, rate: number, calibrated: boolean}} Signal */
/** @typedef {{id: number, time: string, observed: "awake" | "asleep"}} Observation */
/** @typedef {{wake: number, deep: number} | null} Thresholds */

/**
 * @typedef {object} Alarm
 * @property {string} bed
 * @property {string} code
 * @property {Priority} priority
 * @property {string} text
 * @property {"active" | "acknowledged" | "latched"} state
 * @property {string} since
 * @property {boolean} suspended
 * @property {boolean} sounding
 * @property {number} urgency
 */

/**
 * @typedef {object} Bed
 * @property {"bed"} type
 * @property {string} name
 * @property {"idle" | "starting" | "catching_up" | "running" | "stalled" | "ended" | "failed"} status
 * @property {string | null} detail
 * @property {string | null} recording
 * @property {string | null} pseudonym
 * @property {string | null} earlier_pseudonym
 * @property {string | null} start
 * @property {string} source
 * @property {boolean} simulated
 * @property {number | null} speed
 * @property {Signal | null} eeg
 * @property {Signal | null} ecg
 * @property {Thresholds} thresholds
 * @property {"sedated" | "paralysed" | null} sedation
 * @property {number} clock_s
 * @property {number} events
 * @property {Alarm[]} alarms
 * @property {string[]} suspended
 * @property {number} audio_paused_s
 * @property {string[]} warnings
 * @property {Reading | null} latest
 * @property {number} seq
 * @property {number | null} night_s
 * @property {boolean} little_sleep
 * @property {string | null} model
 * @property {Observation[]} observations
 */

/** @typedef {Reading | Waveform | Bed | {type: "heartbeat"} | {type: "ward", beds: Bed[]}} Message */

/**
 * @typedef {object} Point
 * @property {number} t
 * @property {[number, number] | null} idos
 * @property {[number, number] | null} lf_hf
 * @property {[number, number] | null} hr
 * @property {number} wake_s
 * @property {number} sleep_s
 * @property {number} deep_s
 * @property {number} unknown_s
 * @property {number} missing_s
 * @property {number[] | null} spectrum_db
 * @property {number[] | null} cdsa
 */

/** @typedef {{rate: number, t: number, samples: (number | null)[]}} Excerpt */
/** @typedef {{t: number, kind: "event" | "alarm", label: string, text: string}} Mark */
/** @typedef {{kind: "spindle" | "arousal", t: number, duration_s: number}} Detected */
/** @typedef {{step: number, end: number, points: Point[]}} Trend */
/** @typedef {"turning" | "suction" | "medication" | "noise" | "lights_off" | "lights_on" | "note" | "marker"} EventKind */
/** @typedef {{t: number, time: string, kind: EventKind, text: string | null}} CareEvent */
/** @typedef {{name: string, role: string, logged_in: boolean, time_zone: string}} Me */
/** @typedef {{code: string, text: string}} Notice */
/** @typedef {{ward?: boolean, bed?: string}} Place The live page that is open, if any. */
/** @typedef {{t: number, code: string, text: string}} RaisedAlarm */
/** @typedef {{t: number, user: string, action: string, detail: string | null}} AuditEntry */

/**
 * @typedef {object} Recording
 * @property {string} id
 * @property {string} bed
 * @property {string} pseudonym
 * @property {string} source
 * @property {boolean} simulated
 * @property {string} start
 * @property {number} duration_s
 * @property {string | null} ended
 * @property {Signal | null} eeg
 * @property {Signal | null} ecg
 * @property {string | null} model
 */

/**
 * @typedef {object} Handover
 * @property {string} begin
 * @property {string} end
 * @property {number} recorded_s
 * @property {number} sleep_s
 * @property {number} deep_s
 * @property {number} wake_s
 * @property {number} unknown_s
 * @property {number} longest_sleep_s
 * @property {number} awakenings
 * @property {CareEvent[]} events
 * @property {Record<string, number>} alarms
 */

/**
 * @typedef {object} Limit
 * @property {boolean} enabled
 * @property {number} value
 * @property {number} delay_s
 * @property {number} hysteresis_percent
 * @property {string} label
 * @property {string} unit
 * @property {boolean} above
 * @property {number} least
 * @property {number} most
 */

export {};
