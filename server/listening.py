"""Taking a port, and checking a certificate, before anything slow is started."""

import socket
import ssl
from pathlib import Path

from .auth.traffic import MAX_CONNECTIONS

_UNACKNOWLEDGED_MS = 30_000


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=MAX_CONNECTIONS)
    except OSError as error:
        cause = (error.strerror or str(error)).split(" (while")[0]
        raise ValueError(
            f"cannot listen on {host} port {port}: {cause}. Choose another with --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Closing a connection waits for its unsent data, which a client that never reads would hold
    # for ever. Accepted connections inherit this limit.
    if option := getattr(socket, "TCP_USER_TIMEOUT", None):
        listener.setsockopt(socket.IPPROTO_TCP, option, _UNACKNOWLEDGED_MS)
    return listener


def check_tls(cert: Path | None, key: Path | None) -> None:
    if key and not cert:
        raise ValueError("--tls-key needs --tls-cert")
    try:
        if cert:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except OSError as error:
        raise ValueError(
            f"{cert} and its key cannot be used: {error.strerror or error}. Give --tls-cert and "
            "--tls-key a PEM certificate and its unencrypted key"
        ) from None
