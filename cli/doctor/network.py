"""Checks of the certificate, the broker, and the bedside daemons behind it."""

import asyncio
import os
import secrets
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

from paho.mqtt.client import MQTTMessage

from ...monitor.config import Ward
from ...monitor.link.broker import Broker, parse_broker
from ...monitor.link.connection import Connection, LinkError
from ...monitor.link.protocol import ANSWER_SECONDS, Presence, public_topic
from ...server.auth.guard import is_loopback
from ...server.certificates import names_in, read_certificate
from ...server.listening import check_tls
from ..options import DEFAULT_HOST
from .amplifiers import CHECK_IT
from .finding import Finding

_RENEW_BEFORE = timedelta(days=30)
_MAKE_ONE = "Run `idos certificate NAME`, or ask your hospital for one"


def check_certificate(ward: Ward) -> Iterator[Finding]:
    try:
        check_tls(ward.tls_cert, ward.tls_key)
        certificate = ward.tls_cert and read_certificate(ward.tls_cert)
    except ValueError as error:
        yield Finding("problem", str(error).partition(". Give")[0], _MAKE_ONE)
        return
    if not ward.tls_cert or not certificate:
        if is_loopback(ward.host or DEFAULT_HOST):
            yield Finding("ok", "none is needed, since only this computer is served")
        else:
            remedy = f"{_MAKE_ONE}. Set tls_cert and tls_key in ward.toml"
            yield Finding("problem", "there is none, so passwords travel unencrypted", remedy)
        return
    now = datetime.now(UTC)
    begin, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    renew = f"{_MAKE_ONE}. Then restart the server"
    if not (names := names_in(certificate)):
        yield Finding("problem", "it lists no alternative name, so browsers refuse it", renew)
    elif now < begin:
        yield Finding(
            "problem", f"it is not valid until {begin:%Y-%m-%d %H:%M} UTC", "Set the clock"
        )
    elif now > end:
        yield Finding("problem", f"it expired on {end:%Y-%m-%d}", renew)
    elif now > end - _RENEW_BEFORE:
        yield Finding("warning", f"it expires on {end:%Y-%m-%d}", renew)
    else:
        yield Finding("ok", f"for {', '.join(names)}, until {end:%Y-%m-%d}")
    key = ward.tls_key or ward.tls_cert
    if os.name == "posix" and key.stat().st_mode & 0o004:
        yield Finding("warning", "every user can read its key", f"Run: chmod o-r {key}")


def check_broker(ward: Ward) -> Iterator[Finding]:
    if not ward.mqtt:
        yield Finding("ok", "none is used")
        return
    try:
        broker = parse_broker(ward.mqtt)
    except ValueError as error:
        yield Finding("problem", str(error), "Correct mqtt in ward.toml")
        return
    where = f"{broker.host} port {broker.port}"
    try:
        bedsides = asyncio.run(_bedsides_at(broker, ward.remote_beds))
    except LinkError as error:
        remedy = "Check that it runs, and its address, user and password in ward.toml"
        yield Finding("problem", f"{where} cannot be used: {error}", remedy)
    except TimeoutError:
        remedy = "Let this user read and write idos/# there, as deploy/broker.sh does"
        yield Finding("problem", f"{where} did not pass a test message on", remedy)
    else:
        yield Finding("ok", f"{where} passes messages on")
        for bed in sorted({*ward.remote_beds, *bedsides} - ward.beds.keys()):
            yield _of_bedside(bed, bedsides.get(bed))


async def _bedsides_at(broker: Broker, beds: list[str]) -> dict[str, Presence]:
    """The broker sends what it has retained before the answer to our own message."""
    ours, returned = f"idos/health/{secrets.token_hex(4)}", asyncio.Event()
    bedsides: dict[str, Presence] = {}

    def received(message: MQTTMessage) -> None:
        if message.topic == ours:
            returned.set()
        else:
            with suppress(ValueError):
                presence = Presence.model_validate_json(message.payload)
                bedsides[presence.bed] = presence

    with closing(Connection(received, None)) as connection:
        await connection.open(broker)
        connection.subscribe([(public_topic(bed, "status"), 0) for bed in beds or ["+"]])
        connection.subscribe([(ours, 0)])
        connection.publish(ours, "", 0)
        await asyncio.wait_for(returned.wait(), ANSWER_SECONDS)
    return bedsides


def _of_bedside(bed: str, presence: Presence | None) -> Finding:
    if not presence or not presence.online or not (state := presence.state):
        remedy = "Check the bed's name, and run `idos doctor` on its computer"
        return Finding("problem", f"the daemon of bed {bed} is not connected", remedy)
    text = f"bed {bed} is {state.status.replace('_', ' ')}"
    if state.status in ("running", "idle", "catching_up"):
        return Finding("ok", text)
    return Finding("problem", f"{text}: {state.detail or 'no samples arrive'}", CHECK_IT)
