"""An MQTT broker's address."""

import os
import ssl
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit


@dataclass(frozen=True, slots=True)
class Broker:
    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


def parse_broker(url: str) -> Broker:
    """Errors never repeat the URL, which may hold a password."""
    usage = "write mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts://...?ca=FILE for TLS"
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError(usage) from None
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    secure = parts.scheme == "mqtts"
    known = {"ca", "cert", "key"} if secure else set()
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or not options.keys() <= known:
        raise ValueError(usage)
    tls = None
    try:
        if secure:
            tls = ssl.create_default_context(cafile=options.get("ca"))
        if tls and "cert" in options:
            tls.load_cert_chain(options["cert"], options.get("key"), password="")
    except OSError as error:
        raise ValueError(f"a TLS file cannot be used: {error.strerror or error}") from None
    password = unquote(parts.password) if parts.password else os.environ.get("IDOS_MQTT_PASSWORD")
    username = unquote(parts.username) if parts.username else None
    return Broker(parts.hostname, port or (8883 if secure else 1883), username, password, tls)
