"""`idos certificate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..errors import fail, failing_as


def certificate(
    names: Annotated[
        list[str],
        typer.Argument(metavar="NAME...", help="Each host name or IP address that screens use."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where its files are kept.")] = Path(
        "tls"
    ),
) -> None:
    """Make a certificate for HTTPS, or renew it."""
    from ...server.certificates import AUTHORITY, CERTIFICATE, KEY, issue_certificate

    try:
        with failing_as():
            is_new = issue_certificate(names, out)
    except OSError as error:
        fail(f"{out} cannot be used: {error.strerror}. Choose another --out")
    if not is_new:
        typer.echo("Renewed. Restart the server. The screens need no change.")
        return
    cert, key, authority = (
        typer.format_filename(out.absolute() / name) for name in (CERTIFICATE, KEY, AUTHORITY)
    )
    typer.echo("ward.toml needs these lines, above its first [table]:")
    for setting, path in (("tls_cert", cert), ("tls_key", key)):
        typer.echo(f"{setting} = {json.dumps(path, ensure_ascii=False)}")
    typer.echo(f"On each screen, install {authority} as a trusted authority.")
