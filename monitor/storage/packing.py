"""How version 2 of the format keeps messages and samples.

SQLite's converters unpack a column by its declared type, so queries give the same rows from a file
of either version.
"""

import sqlite3
import zlib

from .database import Row
from .sample_codec import pack_samples, unpack_samples

MESSAGE_COLUMN, SAMPLES_COLUMN = "IDOS_MESSAGE BLOB", "IDOS_SAMPLES BLOB"
_WINDOW_BITS = -12
"""A raw deflate stream, with a window of 4 kB."""
# Part of the file format: it must never change, whatever becomes of the messages.
_DICTIONARY = (
    b'{"type":"epoch","epoch":"usable_s":30,"missing_s":0,"lf":"hf":"lf_nu":"hf_nu":"ln_lf_nu":'
    b'"ln_hf_nu":"lf_hf_uncorrected":"cdsa":[0,0,0,0,0,0],"spectrum_db":["unknown","missing",'
    b'"warming_up","too_few_beats","no_ecg","hr":null,"lf_hf":null,"confidence":null,"wake","deep",'
    b'"night":false,"sleep_night_s":null,"awakenings_night":null,"unknown_night_s":null,'
    b'{"type":"reading","bed":"","recording":"20","simulated":false,"seq":,"time":"20Z","t":,'
    b'"state":"sleep","confidence":0.9,"state_reason":null,"bout_s":,"quality":100,'
    b'"quality_code":null,"quality_reason":null,"mains_hz":null,"idos":0.0,"idos_status":"ok",'
    b'"window_s":240,"idos_clean":0.0,"idos_30s":0.0,"delta":,"theta":,"alpha":,"beta":,"gamma":,'
    b'"rel_delta":0.,"rel_theta":0.,"rel_alpha":0.0,"rel_beta":0.0,"rel_gamma":0.0,"sef95":,'
    b'"emg_db":,"suppression_ratio":0.0,"night":true,"sleep_night_s":,"awakenings_night":,'
    b'"unknown_night_s":,"sleep_24h_s":,"awakenings_24h":,"unknown_24h_s":,"ecg_status":"ok","hr":,'
    b'"lf_hf":,"hrv_reason":null,"drowsy":false,"basis":"default","observation_note":null}'
)


def packed(table: str, row: Row) -> Row:
    if table in ("reading", "epoch"):
        return *row[:2], _deflate(row[2])
    if table in ("eeg", "ecg"):
        return *row[:3], pack_samples(row[3], row[2])
    return row


def _deflate(text: str) -> bytes:
    packer = zlib.compressobj(wbits=_WINDOW_BITS, memLevel=4, zdict=_DICTIONARY)
    return packer.compress(text.encode()) + packer.flush()


def _inflate(data: bytes) -> str:
    unpacker = zlib.decompressobj(_WINDOW_BITS, _DICTIONARY)
    try:
        text = unpacker.decompress(data).decode()
    except (zlib.error, UnicodeError):
        text = ""
    if not (text and unpacker.eof):
        raise ValueError("a reading is damaged")
    return text


sqlite3.register_converter(MESSAGE_COLUMN.split()[0], _inflate)
sqlite3.register_converter(SAMPLES_COLUMN.split()[0], unpack_samples)
