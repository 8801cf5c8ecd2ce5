"""Who is asking, and whether they may."""

from typing import Annotated

from fastapi import Depends, WebSocketException, params
from starlette.requests import HTTPConnection

from ..context import ServerContext, TheContext
from ..refusals import HttpRefusalError
from .guard import names_loopback
from .roles import LOCAL, Person, Right

COOKIE = "idos_login"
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
    return LOCAL if local and not known.needs_login else None


async def _asking(connection: HTTPConnection, context: TheContext) -> Person | None:
    """A dependency of its own, so that a request reads the accounts only once."""
    return await identify(connection, context)


_Asking = Annotated[Person | None, Depends(_asking)]


def require(person: Person, right: Right) -> None:
    if not person.may(right):
        text = f"a {person.role} may not do this"
        raise HttpRefusalError(403, text, "not_allowed", role=person.role, right=right)


def needs(right: Right, *, or_else: Right | None = None) -> params.Depends:
    """A dependency that gives the person, and refuses those without either right."""

    async def check(connection: HTTPConnection, person: _Asking) -> Person:
        if connection.scope["type"] == "websocket" and not (person and person.may(right)):
            raise WebSocketException(_POLICY_VIOLATION)
        if person is None:
            headers = {"WWW-Authenticate": "Bearer"}
            raise HttpRefusalError(401, "log in, or send a token", "login_needed", headers)
        require(person, or_else if or_else and person.may(or_else) else right)
        return person

    return Depends(check)


READER = needs("read")
Reader = Annotated[Person, READER]
ReaderOrScorer = Annotated[Person, needs("read", or_else="score")]
