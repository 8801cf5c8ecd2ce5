"""How a message is packed, from version 2 of the format on."""

import zlib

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


def pack_message(text: str) -> bytes:
    packer = zlib.compressobj(wbits=_WINDOW_BITS, memLevel=4, zdict=_DICTIONARY)
    return packer.compress(text.encode()) + packer.flush()


def unpack_message(data: bytes) -> bytes:
    """Raises ValueError if it is damaged."""
    unpacker = zlib.decompressobj(_WINDOW_BITS, _DICTIONARY)
    try:
        text = unpacker.decompress(data)
    except zlib.error:
        text = b""
    if not (text and unpacker.eof):
        raise ValueError("a message is damaged")
    return text
