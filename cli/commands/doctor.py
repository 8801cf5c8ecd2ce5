"""`idos doctor`."""

import logging
from collections import Counter

import typer

from ..errors import fail
from ..options import Config, DataDir, data_folder, read_ward


def doctor(config: Config = None, data_dir: DataDir = None) -> None:
    """Check what a ward depends on, and say how to mend it. It is safe while beds are running."""
    from ...monitor.storage.archive import Archive
    from ..doctor import amplifiers, computer, data, network
    from ..doctor.finding import Finding

    logging.basicConfig(format="error: %(message)s")
    ward, archive = read_ward(config), Archive(data_folder(data_dir, config))
    checks = {
        "clock": computer.check_clock(ward, archive),
        "disk": data.check_disk(ward, archive),
        "kernel cache": computer.check_kernel_cache(),
        "certificate": network.check_certificate(ward),
        "accounts": data.check_accounts(ward, archive.folder),
        "broker": network.check_broker(ward),
        "amplifier": amplifiers.check_amplifiers(ward, archive, config),
        "backup": data.check_backup(archive.folder),
    }
    counts: Counter[str] = Counter()
    for subject, check in checks.items():
        try:
            findings = list(check)
        except OSError as error:
            remedy = "Run this as the user who runs the monitor"
            findings = [Finding("problem", f"it cannot be checked: {error}", remedy)]
        for level, text, remedy in findings:
            counts[level] += 1
            typer.echo(f"{level:8} {subject}: {typer.format_filename(text)}")
            if remedy:
                typer.echo(f"{'':8} {typer.format_filename(remedy)}")
    summary = f"{counts['problem']} problem(s) and {counts['warning']} warning(s)"
    if counts["problem"]:
        fail(summary)
    typer.echo(summary)
