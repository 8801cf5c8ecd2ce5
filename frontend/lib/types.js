/** The pages' names for the server's records, and the few types that are their own. */

/** @import * as Server from "./records.js" */

/** @typedef {Server.ActiveAlarm} Alarm */
/** @typedef {Server.AuditEntry} AuditEntry */
/** @typedef {Server.BedDescription} Bed */
/** @typedef {Server.BedsideObservation} Observation */
/** @typedef {Server.CareEvent} CareEvent */
/** @typedef {Server.DescribedLimit} Limit */
/** @typedef {Server.Detected} Detected */
/** @typedef {Server.Handover} Handover */
/** @typedef {Server.Imported} Imported */
/** @typedef {Server.Entries} Entries */
/** @typedef {Server.Me} Me */
/** @typedef {Server.Notice} Notice */
/** @typedef {Server.Point} Point */
/** @typedef {Server.RaisedAlarm} RaisedAlarm */
/** @typedef {Server.ReadingMessage} Reading */
/** @typedef {Server.RecordingDescription} Recording */
/** @typedef {Server.Signal} Signal */
/** @typedef {Server.PageTrace} PageTrace */
/** @typedef {Server.PeriodSummary} PeriodSummary */
/** @typedef {Server.RoomLevels} RoomLevels */
/** @typedef {Server.SampleEstimate} SampleEstimate */
/** @typedef {Server.Score} Score */
/** @typedef {Server.ScorerProgress} ScorerProgress */
/** @typedef {Server.Scoring} Scoring */
/** @typedef {Server.Trend} Trend */
/** @typedef {Server.Value} Value */
/** @typedef {Server.WaitingTask} Task */

/** @typedef {CareEvent["kind"]} EventKind */
/** @typedef {Alarm["priority"]} Priority */
/** @typedef {Bed["thresholds"]} Thresholds */

/**
 * It is only ever streamed, so the description of the routes does not have it.
 * @typedef {object} Waveform
 * @property {"waveform"} type
 * @property {string} recording
 * @property {"eeg" | "ecg"} channel
 * @property {number} index
 * @property {number} rate
 * @property {(number | null)[]} samples
 */

/** @typedef {Reading | Waveform | Bed | {type: "heartbeat"} | {type: "ward", beds: Bed[]}} Message */
/** @typedef {{ward?: boolean, bed?: string, door?: boolean}} Place The live page that is open, if any. */

export {};
