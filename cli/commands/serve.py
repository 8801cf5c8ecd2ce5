"""`idos serve`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from .. import process
from ..errors import fail, failing_as, report
from ..options import (
    DEFAULT_HOST,
    DEFAULT_PORT,
    Beds,
    Config,
    DataDir,
    Host,
    Lsl,
    ModelFile,
    Mqtt,
    PaperModes,
    Port,
    data_folder,
    read_ward,
)
from .notify_test import Notify, addresses_of
from .user import NOBODY_CAN_LOG_IN


def serve(
    bed: Beds = None,
    config: Config = None,
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    mqtt: Mqtt = None,
    lsl: Lsl = False,
    thresholds: PaperModes = None,
    tls_cert: Annotated[Path | None, typer.Option(help="Serve HTTPS with this PEM file.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="The certificate's key.")] = None,
    model: ModelFile = None,
    remote_bed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...", help="Take only these beds from the broker. The default is all."
        ),
    ] = None,
    notify: Notify = None,
) -> None:
    """Monitor beds and serve the dashboard."""
    process.prepare()

    from ...monitor.notify.notifier import Notifier
    from ...monitor.runtime.ward import RunningWard
    from ...monitor.storage.archive import Archive
    from ...server import running
    from ...server.auth.accounts import Accounts
    from ...server.auth.cached_accounts import CachedAccounts
    from ...server.auth.guard import is_loopback
    from ...server.context import ServerContext
    from ...server.listening import check_tls, listen
    from ..starting import broker_of, check_lsl, make_beds, open_sources, remote_names

    ward, folder = read_ward(config), data_folder(data_dir, config)
    sources, broker = open_sources(bed or [], ward, config), broker_of(mqtt, ward)
    if not sources and not broker:
        fail("there is no bed. Add --bed NAME=SOURCE, --config or --mqtt, or try: idos demo")
    taken = remote_names(remote_bed or [], ward, sources, broker)
    host = host or ward.host or DEFAULT_HOST
    port = next(choice for choice in (port, ward.port, DEFAULT_PORT) if choice is not None)
    tls = tls_cert or ward.tls_cert, tls_key or ward.tls_key
    archive, accounts = Archive(folder), Accounts(folder)
    with failing_as():
        if not accounts.users() and not is_loopback(host):
            fail(
                f"on {host}, patients' data would be open to the network without a login. "
                "Make an account first: idos user add NAME --role admin "
                f"--data-dir {shlex.quote(str(folder))}"
            )
        if accounts.credentials().needs_login and not accounts.users():
            report("warning", NOBODY_CAN_LOG_IN)
        cached = CachedAccounts(accounts)
        check_tls(*tls)
        listener, zone = listen(host, port), ward.zone
    if not is_loopback(host) and not tls[0]:
        report("warning", "without --tls-cert, passwords and patients' data travel unencrypted")
    check_lsl(lsl)
    with failing_as():
        notifier = Notifier(
            addresses_of(notify, ward), warn_nobody_listening=ward.warn_nobody_listening
        )
    for recipient in notifier.dispatch.recipients:
        typer.echo(f"Unacknowledged alarms go to {recipient.name}")
    beds = make_beds(sources, ward, thresholds or [], archive, model)
    monitored = RunningWard(
        beds, archive, retention_days=ward.retention_days, broker=broker, lsl=lsl, remote_beds=taken
    )
    context = ServerContext(
        monitored, cached, zone, is_loopback(host), notifier=notifier, language=ward.language
    )
    process.settle()
    running.serve(context, listener, tls, lambda url: typer.echo(f"Open {url} (Ctrl-C stops)"))
