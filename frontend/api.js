/** The server's routes and messages, as the pages use them. docs/messages.md has every field. */

/** @typedef {"wake" | "sleep" | "deep" | "unknown"} State */
/** @typedef {"missing" | "flat" | "amplitude" | "clipping" | "mains" | "movement" | "muscle"} Fault */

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
 * @property {Fault | "warming_up" | "suppression" | "no_eeg" | null} state_reason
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
 * @typedef {object} Epoch
 * @property {"epoch"} type
 * @property {string} recording
 * @property {number} epoch
 * @property {number} t
 * @property {State} state
 * @property {number | null} idos_clean
 * @property {number | null} lf_hf
 * @property {number} missing_s
 * @property {number[] | null} cdsa
 * @property {number[] | null} spectrum_db
 */

/**
 * @typedef {object} Waveform
 * @property {"waveform"} type
 * @property {string} recording
 * @property {"eeg" | "ecg"} channel
 * @property {number} index
 * @property {(number | null)[]} samples
 */

/**
 * @typedef {object} Heartbeat
 * @property {"heartbeat"} type
 * @property {string} recording
 * @property {"starting" | "running" | "stalled" | "ended" | "failed"} status
 * @property {string | null} detail
 */

/** @typedef {Reading | Epoch | Waveform | Heartbeat} Message */
/** @typedef {{derivation: string, rate: number, calibrated: boolean}} Signal */

/**
 * @typedef {object} Bed
 * @property {string} name
 * @property {string} recording
 * @property {string} start
 * @property {string} source
 * @property {boolean} simulated
 * @property {number | null} speed
 * @property {Signal | null} eeg
 * @property {Signal | null} ecg
 * @property {{wake: number, deep: number} | null} thresholds
 * @property {string[]} warnings
 * @property {Reading | null} latest
 */

export const EPOCH_SECONDS = 30;
const REQUEST_MS = 10000;

/** @param {string} path */
async function get(path) {
  const response = await fetch(`/api/v1/${path}`, { signal: AbortSignal.timeout(REQUEST_MS) });
  if (!response.ok) throw new Error(`${path} answered ${response.status}`);
  return response.json();
}

/** @returns {Promise<Bed[]>} */
export function getBeds() {
  return get("beds");
}

/**
 * @param {Bed} bed
 * @param {number} from
 * @returns {Promise<Epoch[]>}
 */
export function getEpochs(bed, from) {
  return get(`beds/${encodeURIComponent(bed.name)}/epochs?from=${from}`);
}

/**
 * Everything that follows the bed's `latest` reading.
 * @param {Bed} bed
 */
export function openStream(bed) {
  const url = new URL(`/api/v1/beds/${encodeURIComponent(bed.name)}/stream`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  url.searchParams.set("topics", "reading,epoch,waveform");
  url.searchParams.set("since", String(bed.latest?.seq ?? 0));
  return new WebSocket(url);
}
