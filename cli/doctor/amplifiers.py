"""A check of each amplifier that is connected to this computer."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ...dsp.eeg.quality import USABLE
from ...hardware.core.source import Source
from ...hardware.opening import open_source
from ...monitor.bed.description import latest_of
from ...monitor.config import Ward
from ...monitor.probe import probe
from ...monitor.storage.archive import Archive
from .finding import Finding

CHECK_IT = "Check the amplifier's power and cable, and that its program is sending"
_LISTEN_SECONDS = 4
_RATE_TOLERANCE = 0.1
"""Wider than that of `idos devices`, which listens for longer."""


def check_amplifiers(ward: Ward, archive: Archive, config: Path | None) -> Iterator[Finding]:
    def check(bed: str) -> Finding:
        try:
            source = open_source(ward.beds[bed].source, config.parent if config else None)
        except ValueError as error:
            found = Finding("problem", str(error), f"Correct beds.{bed}.source in ward.toml")
        else:
            found = _check(bed, source, archive)
        return found._replace(text=f"bed {bed}: {found.text}")

    if not ward.beds and not ward.mqtt:
        yield Finding("warning", "there is no bed to check", "Add --config, with your ward.toml")
    with ThreadPoolExecutor(max(1, len(ward.beds))) as pool:
        yield from pool.map(check, ward.beds)


def _check(bed: str, source: Source, archive: Archive) -> Finding:
    if not source.info.device:
        return Finding("ok", "a simulated patient" if source.info.simulated else "a replay")
    try:
        # Many amplifiers serve one program at a time, so to open it would stop the recording.
        return _as_recorded(bed, archive) if archive.is_claimed(bed) else _listen_to(source)
    except (ValueError, OSError) as error:
        return Finding("problem", str(error), CHECK_IT)


def _listen_to(source: Source) -> Finding:
    found = probe(source, _LISTEN_SECONDS)
    if abs(found.true_rate / found.stated_rate - 1) > _RATE_TOLERANCE:
        text = f"it sends {found.true_rate:.0f} samples a second, and states {found.stated_rate:g}"
        return Finding("problem", text, "Correct the rate. `idos devices SOURCE` measures it")
    if found.info.warnings:
        return Finding("warning", found.info.warnings[0], "`idos devices SOURCE` shows more")
    fault = next((reason for reason, _ in found.faults.most_common()), None)
    return _of_signal(f"sending at {found.stated_rate:g} Hz", found.quality, fault)


def _as_recorded(bed: str, archive: Archive) -> Finding:
    newest = next((each for each in archive.all() if each.metadata.bed == bed), None)
    if newest is None or newest.state.ended:
        text = "not checked, since the running monitor has no recording of it"
        return Finding("warning", text, "Start a recording, or run: idos devices SOURCE")
    before, deadline = newest.seconds(), time.monotonic() + _LISTEN_SECONDS
    while newest.seconds() == before and time.monotonic() < deadline:
        time.sleep(0.2)
    latest = latest_of(newest.latest())
    if not latest or latest.seq == before or latest.quality_code == "missing":
        return Finding("problem", "the running monitor stores no samples of it", CHECK_IT)
    return _of_signal("being recorded", latest.quality or 0, latest.quality_reason)


def _of_signal(text: str, quality: int, fault: str | None) -> Finding:
    if fault and quality < USABLE:
        remedy = "Check the electrodes. Without a patient, this is normal"
        return Finding("warning", f"{text}, but the EEG cannot be used: {fault}", remedy)
    return Finding("ok", text)
