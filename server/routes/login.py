"""The routes for logging in and out, and for an admin's tokens."""

import asyncio
import logging
import time
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from ...monitor.config import Language
from ..auth.access import COOKIE, ReaderOrScorer, cookie_name, login_secret, needs
from ..auth.accounts import MAX_PASSWORD, Accounts
from ..auth.roles import LOCAL, Grant, Right, Role
from ..auth.throttle import WINDOW_SECONDS, Throttle
from ..auth.traffic import address_of
from ..context import TheContext
from ..refusals import HttpRefusalError

_ADMIN = needs("manage_accounts")
_COOKIE_SECONDS = 400 * 86400
"""The longest that browsers allow. The server ends an unused login far sooner."""

log = logging.getLogger(__name__)


class Credentials(BaseModel):
    name: Annotated[str, Field(max_length=64)]
    password: Annotated[str, Field(max_length=MAX_PASSWORD)]


class Account(BaseModel):
    name: str
    role: Role


class Me(Account):
    logged_in: bool
    time_zone: str
    may: list[Right]
    language: Language | None
    """That of ward.toml. Without one, a screen takes its browser's."""
    sees_blinded: bool


class NewToken(BaseModel):
    name: Annotated[str, Field(max_length=64)]
    may: list[Grant] = []
    """What it may post. Without any, it only reads."""


def login_routes() -> APIRouter:
    router = APIRouter(prefix="/api/v1")
    throttle = Throttle()
    hashing = asyncio.Semaphore(1)  # a hash takes 64 MB and a core, which the beds need

    @router.post("/login", status_code=204)
    async def log_in(
        body: Credentials, request: Request, response: Response, context: TheContext
    ) -> None:
        """Sets a cookie that lasts for as long as it is used."""
        address, name = address_of(request.scope), body.name.strip()
        if not throttle.allow(address, name, time.monotonic()):
            wait = {"Retry-After": str(WINDOW_SECONDS)}
            text = "too many attempts. Try again in five minutes"
            raise HttpRefusalError(429, text, "too_many_logins", wait)
        async with hashing:
            secret = await context.accounts.call(lambda file: file.log_in(name, body.password))
        if secret is None:
            log.warning("a login from %s failed", address)
            raise HttpRefusalError(401, "the name or the password is wrong", "wrong_login")
        throttle.succeeded(address, name)
        secure = request.url.scheme == "https"
        for cookie in (cookie_name(request), COOKIE):
            response.set_cookie(
                cookie, secret, _COOKIE_SECONDS, secure=secure, httponly=True, samesite="strict"
            )

    @router.post("/logout", status_code=204)
    async def log_out(request: Request, response: Response, context: TheContext) -> None:
        await context.accounts.call(lambda file: file.log_out(login_secret(request)))
        for cookie in (cookie_name(request), COOKIE):
            response.delete_cookie(cookie, httponly=True, samesite="strict")

    @router.get("/me")
    async def me(person: ReaderOrScorer, context: TheContext) -> Me:
        """Who is asking, what they may do, and the ward's time zone and language."""
        return Me(
            name=person.name,
            role=person.role,
            logged_in=person != LOCAL,
            time_zone=context.zone.key,
            may=sorted(person.rights),
            language=context.language,
            sees_blinded=person.may("see_blinded"),
        )

    @router.get("/users", dependencies=[_ADMIN])
    async def list_users(context: TheContext) -> list[Account]:
        users = await context.accounts.call(Accounts.users)
        return [Account(name=name, role=role) for name, role in users]

    @router.get("/tokens", dependencies=[_ADMIN])
    async def list_tokens(context: TheContext) -> list[dict[str, str]]:
        tokens = await context.accounts.call(Accounts.tokens)
        return [{"name": t.name, "created": t.created, "may": ",".join(t.may)} for t in tokens]

    @router.post("/tokens", dependencies=[_ADMIN], status_code=201)
    async def create_token(body: NewToken, context: TheContext) -> dict[str, str]:
        """The token is given only this once."""
        try:
            token = await context.accounts.call(lambda file: file.create_token(body.name, body.may))
            return {"name": body.name, "token": token}
        except ValueError as error:
            raise HTTPException(409, str(error)) from None

    @router.delete("/tokens/{name}", dependencies=[_ADMIN], status_code=204)
    async def revoke_token(name: str, context: TheContext) -> None:
        try:
            await context.accounts.call(lambda file: file.revoke_token(name))
        except ValueError as error:
            raise HTTPException(404, str(error)) from None

    return router
