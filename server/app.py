"""The web application: its routes, and the beds' lifetime."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from ..monitor.bed.commands import ConflictError, InvalidError
from ..monitor.exports.files import EmptyError
from ..monitor.storage.database import StoreError
from .auth.guard import Guard
from .context import ServerContext
from .openapi import DescribedApp
from .routes import actions, beds, metrics, pages, recordings
from .routes.login import login_routes
from .streams import routes as stream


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
    app.add_middleware(
        Guard,
        needs_login=lambda: not context.on_loopback or bool(context.accounts.users()),
        traffic=context.traffic,
    )

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        """Answers once the server is serving."""
        return {"status": "ok"}

    @app.exception_handler(405)
    async def wrong_method(request: Request, error: HTTPException) -> JSONResponse:
        """Starlette names only the methods of the first route that has this path."""
        allowed = ", ".join(app.methods_of(request.url.path)) or (error.headers or {})["Allow"]
        return JSONResponse({"detail": error.detail}, 405, {"Allow": allowed})

    @app.exception_handler(EmptyError)
    @app.exception_handler(ConflictError)
    @app.exception_handler(StoreError)
    async def refuse(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 503 if isinstance(error, StoreError) else 409)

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
    app.include_router(metrics.router)
    app.include_router(pages.router)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    context: ServerContext = app.state.context
    async with context.ward.running():
        yield
