"""Who is asking, and whether they may."""

from collections.abc import Awaitable, Callable
from typing import Annotated, get_args

from fastapi import Depends, HTTPException, WebSocketException
from starlette.requests import HTTPConnection

from ..context import ServerContext, TheContext
from .accounts import Person, Role
from .guard import names_loopback

COOKIE = "idos_login"
LOCAL = Person("(local)", "admin")
"""Whoever sits at a machine that serves only itself and has no accounts."""
_POLICY_VIOLATION = 1008


def cookie_name(connection: HTTPConnection) -> str:
    """Browsers share a host's cookies among its ports. Programs may still send the plain name."""
    port = connection.headers.get("host", "").rpartition(":")[2]
    return f"{COOKIE}_{port if port.isascii() and port.isdigit() else 0}"


def login_secret(connection: HTTPConnection) -> str:
    return connection.cookies.get(cookie_name(connection)) or connection.cookies.get(COOKIE, "")


async def identify(
    connection: HTTPConnection, context: ServerContext, max_age_s: float = 0
) -> Person | None:
    known = await context.accounts.credentials(max_age_s)
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        # A browser cannot add a header to a websocket.
        token = (
            connection.query_params.get("token")
            if connection.scope["type"] == "websocket"
            else None
        )
    if token is not None:
        return known.by_token(token.strip())
    secret = login_secret(connection)
    if secret and (person := await context.accounts.by_login(known, secret)):
        return person
    local = context.on_loopback and names_loopback(connection.headers.get("host", ""))
    return LOCAL if local and not known.has_users else None


def _needs(least: Role) -> Callable[[HTTPConnection, ServerContext], Awaitable[Person]]:
    allowed = get_args(Role)[get_args(Role).index(least) :]

    async def check(connection: HTTPConnection, context: TheContext) -> Person:
        person = await identify(connection, context)
        if person and person.role in allowed:
            return person
        if connection.scope["type"] == "websocket":
            raise WebSocketException(_POLICY_VIOLATION)
        if person:
            raise HTTPException(403, f"a {person.role} may not do this")
        raise HTTPException(401, "log in, or send a token", {"WWW-Authenticate": "Bearer"})

    return check


READER, NURSE, ADMIN = (
    Depends(_needs("researcher")),
    Depends(_needs("nurse")),
    Depends(_needs("admin")),
)
Reader = Annotated[Person, READER]
Nurse = Annotated[Person, NURSE]
