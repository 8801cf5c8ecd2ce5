/** The server's records. Made by `python -m tests.frontend.record_types`: do not edit. */

/**
 * @typedef {object} ActiveAlarm
 * @property {string} bed
 * @property {"technical" | "physiological"} kind
 * @property {string} code
 * @property {"low" | "medium" | "high"} priority
 * @property {string} text
 * @property {"active" | "acknowledged" | "latched"} state
 * @property {string} since
 * @property {boolean} suspended
 * @property {boolean} sounding
 * @property {number} urgency
 * @property {Record<string, string | number>} params
 */

/**
 * @typedef {object} Agreement
 * @property {number} agreed
 * @property {number} compared
 */

/**
 * @typedef {object} AuditEntry
 * @property {string} time
 * @property {number} t
 * @property {string} user
 * @property {string} action
 * @property {string | null} code
 * @property {string | null} detail
 */

/**
 * @typedef {object} BedDescription
 * @property {"bed"} type
 * @property {string} name
 * @property {string} bed
 * @property {string} source
 * @property {boolean} simulated
 * @property {number | null} speed
 * @property {"idle" | "starting" | "catching_up" | "running" | "stalled" | "ended" | "failed"} status
 * @property {string | null} detail
 * @property {Signal | null} eeg
 * @property {Signal | null} ecg
 * @property {Array<string>} warnings
 * @property {number} subscribers
 * @property {number} clock_s
 * @property {number} lag_s
 * @property {number} gaps
 * @property {number} missing_s
 * @property {string | null} recording
 * @property {string | null} pseudonym
 * @property {string | null} start
 * @property {Thresholds | null} thresholds
 * @property {"sedated" | "paralysed" | null} sedation
 * @property {number} events
 * @property {Array<ActiveAlarm>} alarms
 * @property {Array<string>} suspended
 * @property {number} audio_paused_s
 * @property {ReadingMessage | null} latest
 * @property {string | null} model
 * @property {Array<BedsideObservation>} observations
 * @property {number | null} night_s
 * @property {number} seq
 * @property {string | null} stay
 * @property {string | null} earlier_pseudonym
 * @property {boolean} little_sleep
 * @property {boolean} blinded
 * @property {Array<KeptChannel>} kept
 * @property {Array<Value>} values
 * @property {string | null} time
 * @property {[number, number] | null} night_t
 * @property {number} edits
 * @property {Agreement | null} agreement
 * @property {Array<WaitingTask>} tasks
 * @property {boolean} awake_for_tasks
 * @property {Notice | null} detail_notice
 * @property {Array<Notice>} warning_notices
 * @property {Array<Notice>} suspended_notices
 */

/**
 * @typedef {object} BedsideObservation
 * @property {number} id
 * @property {number} t
 * @property {string} time
 * @property {"awake" | "asleep"} observed
 * @property {number | null} withdrawn_t
 * @property {"wake" | "sleep" | "deep" | "unknown" | null} monitor_said
 */

/**
 * @typedef {object} CareEvent
 * @property {number} t
 * @property {string} time
 * @property {"turning" | "suction" | "medication" | "noise" | "lights_off" | "lights_on" | "note" | "wash" | "bloods" | "other" | "marker"} kind
 * @property {string | null} text
 * @property {string | null} user
 * @property {number | null} id
 */

/**
 * @typedef {object} DescribedLimit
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

/**
 * @typedef {object} Detected
 * @property {"spindle" | "arousal"} kind
 * @property {number} t
 * @property {number} duration_s
 * @property {number | null} frequency_hz
 */

/**
 * @typedef {object} Entries
 * @property {Array<CareEvent>} events
 * @property {Array<Value>} values
 * @property {Array<BedsideObservation>} observations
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
 * @property {"night" | "day"} period
 * @property {string} date
 * @property {boolean} ongoing
 * @property {number} coverage
 * @property {number | null} efficiency
 * @property {Record<string, number>} unknown_by_reason
 * @property {number} bouts
 * @property {number} long_bout_s
 * @property {number} care_during_sleep
 * @property {number} care_woke
 * @property {number} care_while_awake
 * @property {Array<CareEvent>} events
 * @property {Array<"woke" | "slept_on" | "awake" | "unknown" | null>} outcomes
 * @property {Record<string, number>} alarms
 * @property {Record<string, number>} alarm_codes
 */

/**
 * @typedef {object} Imported
 * @property {number} added
 * @property {number} already_there
 * @property {number} of_other_patients
 */

/**
 * @typedef {object} KeptChannel
 * @property {string} label
 * @property {string} unit
 * @property {number} rate
 * @property {"noise_db" | "light_lux" | null} room
 */

/**
 * @typedef {object} Me
 * @property {string} name
 * @property {"researcher" | "nurse" | "admin" | "scorer"} role
 * @property {boolean} logged_in
 * @property {string} time_zone
 * @property {Array<"read" | "read_notes" | "care" | "score" | "post_markers" | "post_room" | "post_values" | "set_blinding" | "see_blinded" | "manage_accounts">} may
 * @property {"en" | "nl" | "fr" | "de" | null} language
 * @property {boolean} sees_blinded
 */

/**
 * @typedef {object} Notice
 * @property {string} code
 * @property {Record<string, string | number>} params
 * @property {string} text
 */

/**
 * @typedef {object} PageTrace
 * @property {string} label
 * @property {"eeg" | "eog" | "emg" | "ecg" | "other"} kind
 * @property {string} unit
 * @property {number} rate
 * @property {number} t
 * @property {number} high_pass_hz
 * @property {number} low_pass_hz
 * @property {number} notch_hz
 * @property {Array<number | null>} samples
 */

/**
 * @typedef {object} PeriodSummary
 * @property {string} begin
 * @property {string} end
 * @property {number} recorded_s
 * @property {number} sleep_s
 * @property {number} deep_s
 * @property {number} wake_s
 * @property {number} unknown_s
 * @property {number} longest_sleep_s
 * @property {number} awakenings
 * @property {"night" | "day"} period
 * @property {string} date
 * @property {boolean} ongoing
 * @property {number} coverage
 * @property {number | null} efficiency
 * @property {Record<string, number>} unknown_by_reason
 * @property {number} bouts
 * @property {number} long_bout_s
 * @property {number} care_during_sleep
 * @property {number} care_woke
 * @property {number} care_while_awake
 */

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
 * @property {Array<number> | null} spectrum_db
 * @property {Array<number> | null} cdsa
 */

/**
 * @typedef {object} RaisedAlarm
 * @property {number} t
 * @property {string} code
 * @property {string} text
 * @property {Record<string, string | number>} params
 */

/**
 * @typedef {object} ReadingMessage
 * @property {string} bed
 * @property {string} recording
 * @property {boolean} simulated
 * @property {number} seq
 * @property {string} time
 * @property {number} t
 * @property {"wake" | "sleep" | "deep" | "unknown"} state
 * @property {number | null} confidence
 * @property {"missing" | "flat" | "amplitude" | "clipping" | "mains" | "movement" | "muscle" | "coarse" | "interference" | "frozen" | "bridged" | "low_voltage" | "sedated" | "paralysed" | "too_fast" | "rhythmic_pattern" | "slowed" | "test_signal" | "warming_up" | "suppression" | "filtered" | "no_eeg" | "blinded" | null} state_reason
 * @property {number | null} bout_s
 * @property {number | null} quality
 * @property {"missing" | "flat" | "amplitude" | "clipping" | "mains" | "movement" | "muscle" | "coarse" | "interference" | "frozen" | "bridged" | "low_voltage" | null} quality_code
 * @property {string | null} quality_reason
 * @property {number | null} mains_hz
 * @property {number | null} idos
 * @property {"ok" | "warming_up" | "missing" | "flat" | "no_eeg" | "blinded"} idos_status
 * @property {number} window_s
 * @property {number | null} idos_clean
 * @property {number | null} idos_30s
 * @property {number | null} delta
 * @property {number | null} theta
 * @property {number | null} alpha
 * @property {number | null} beta
 * @property {number | null} gamma
 * @property {number | null} rel_delta
 * @property {number | null} rel_theta
 * @property {number | null} rel_alpha
 * @property {number | null} rel_beta
 * @property {number | null} rel_gamma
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
 * @property {boolean} drowsy
 * @property {"default" | "patient" | "thresholds"} basis
 * @property {"needs_awake" | "needs_asleep" | "alike" | "unusable" | null} observation_note
 * @property {boolean | null} rem
 * @property {number | null} state_s
 * @property {"reading"} type
 */

/**
 * @typedef {object} RecordingDescription
 * @property {string} id
 * @property {string} bed
 * @property {string} pseudonym
 * @property {string} source
 * @property {boolean} simulated
 * @property {string} start
 * @property {number} duration_s
 * @property {string | null} ended
 * @property {string} time_zone
 * @property {Signal | null} eeg
 * @property {Signal | null} ecg
 * @property {string | null} model
 * @property {string} stay
 * @property {boolean} blinded
 * @property {Array<KeptChannel>} kept
 * @property {string} end
 */

/**
 * @typedef {object} RoomLevels
 * @property {number} t
 * @property {number} step
 * @property {Array<number | null>} noise_db
 * @property {Array<number | null>} light_lux
 */

/**
 * @typedef {object} SampleEstimate
 * @property {number | null} value
 * @property {number | null} low
 * @property {number | null} high
 */

/**
 * @typedef {object} Score
 * @property {number} epoch
 * @property {"W" | "N1" | "N2" | "N3" | "R" | "AS" | "PW" | "U" | null} stage
 */

/**
 * @typedef {object} ScorerProgress
 * @property {string} scorer
 * @property {number} scored
 */

/**
 * @typedef {object} Scoring
 * @property {string} scorer
 * @property {number} epochs
 * @property {Array<Score>} scores
 * @property {Array<number> | null} sample
 * @property {number} sampled_s
 * @property {Record<string, SampleEstimate> | null} result
 */

/**
 * @typedef {object} Signal
 * @property {string} derivation
 * @property {number} rate
 * @property {boolean} calibrated
 * @property {boolean} filtered
 * @property {number} leads
 * @property {[number, number] | null} passband
 * @property {string | null} filters
 */

/**
 * @typedef {object} Thresholds
 * @property {number} wake
 * @property {number} deep
 */

/**
 * @typedef {object} Trend
 * @property {number} step
 * @property {number} end
 * @property {Array<Point>} points
 */

/**
 * @typedef {object} Value
 * @property {number} id
 * @property {number} t
 * @property {string} time
 * @property {string} name
 * @property {number} value
 * @property {string | null} unit
 * @property {string | null} user
 */

/**
 * @typedef {object} WaitingTask
 * @property {number} id
 * @property {"turning" | "suction" | "medication" | "wash" | "bloods" | "other"} kind
 * @property {string | null} text
 * @property {string} due
 * @property {string} added
 * @property {string | null} user
 * @property {boolean} overdue
 */

export {};
