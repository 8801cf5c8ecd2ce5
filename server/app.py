"""The web application: its routes, and the beds' lifetime."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from ..monitor.bed.commands import ConflictError, InvalidError, NotFoundError
from ..monitor.exports.files import EmptyError
from ..monitor.runtime.threads import DiskTimeoutError
from ..monitor.storage.rows.database import StoreError
from .auth.guard import Guard
from .context import ServerContext
from .openapi import DescribedApp
from .routes import actions, beds, health, metrics, pages, recordings, screens
from .routes.login import login_routes
from .streams import routes as stream

_STATUS_OF = {
    NotFoundError: 404,
    ConflictError: 409,
    EmptyError: 409,
    StoreError: 503,
    DiskTimeoutError: 503,
}


def create_app(context: ServerContext) -> FastAPI:
    app = DescribedApp(
        title="IDOS monitor",
        description="Research software, not a certified medical device.",
        version=version("idos-monitor"),
        lifespan=_lifespan,
        docs_url=None,  # the interactive pages load their code from the internet
        redoc_url=None,
    )
    app.state.context = context

    async def needs_login() -> bool:
        return not context.on_loopback or (await context.accounts.credentials()).has_users

    app.add_middleware(Guard, needs_login=needs_login, traffic=context.traffic)

    @app.exception_handler(405)
    async def wrong_method(request: Request, error: HTTPException) -> JSONResponse:
        """Starlette names only the methods of the first route that has this path."""
        allowed = ", ".join(app.methods_of(request.url.path)) or (error.headers or {})["Allow"]
        return JSONResponse({"detail": error.detail}, 405, {"Allow": allowed})

    for kind, status in _STATUS_OF.items():
        app.add_exception_handler(kind, partial(_refuse, status))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        """Without the input that FastAPI would echo, which may be a password or not be JSON."""
        problems = [{key: each[key] for key in ("loc", "msg", "type")} for each in error.errors()]
        return JSONResponse({"detail": problems}, 422)

    @app.exception_handler(InvalidError)
    async def senseless(_: Request, error: InvalidError) -> JSONResponse:
        return JSONResponse(
            {"detail": [{"loc": ["body"], "msg": str(error), "type": "value"}]}, 422
        )

    for router in (login_routes(), beds.router, actions.router, recordings.router, stream.router):
        app.include_router(router)
    for router in (screens.router, health.router, metrics.router, pages.router):
        app.include_router(router)
    return app


async def _refuse(status: int, _: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, status)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    context: ServerContext = app.state.context
    async with context.ward.running():
        yield
