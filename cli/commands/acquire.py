"""`idos acquire`."""

import typer

from .. import process
from ..errors import fail
from ..options import (
    Beds,
    Config,
    DataDir,
    Lsl,
    ModelFile,
    Mqtt,
    PaperModes,
    data_folder,
    read_ward,
)


def acquire(
    bed: Beds = None,
    mqtt: Mqtt = None,
    config: Config = None,
    data_dir: DataDir = None,
    lsl: Lsl = False,
    thresholds: PaperModes = None,
    model: ModelFile = None,
) -> None:
    """The bedside daemon: record beds here, and link them to a server through an MQTT broker."""
    process.prepare()

    from ...monitor.runtime.event_loop import run_until_stopped
    from ...monitor.runtime.ward import RunningWard
    from ...monitor.storage.archive import Archive
    from ..starting import broker_of, check_lsl, make_beds, open_sources

    ward, archive = read_ward(config), Archive(data_folder(data_dir, config))
    sources, broker = open_sources(bed or [], ward, config), broker_of(mqtt, ward)
    if not sources or not broker:
        fail("the daemon needs --bed NAME=SOURCE and --mqtt URL, or both in --config")
    check_lsl(lsl)
    beds = make_beds(sources, ward, thresholds or [], archive, model)
    monitored = RunningWard(
        beds, archive, retention_days=ward.retention_days, broker=broker, bedside=True, lsl=lsl
    )
    process.settle()
    run_until_stopped(monitored.running(), lambda: typer.echo("Acquiring (Ctrl-C stops)"))
