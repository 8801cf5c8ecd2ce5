"""The web application: its routes, and the beds' lifetime."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI, HTTPException, Request, Response

from .auth.guard import Guard
from .context import ServerContext
from .openapi import DescribedApp
from .refusals import HttpRefusalError, answer_refusals
from .routes import (
    actions,
    beds,
    downloads,
    health,
    metrics,
    pages,
    recordings,
    scoring,
    screens,
    signals,
    traces,
    values,
)
from .routes.login import login_routes
from .streams import routes as stream

_ROUTES = (
    *(beds, actions, values, recordings, signals, traces, downloads, scoring),
    *(stream, screens, health, metrics),
)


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
        return not context.on_loopback or (await context.accounts.credentials()).needs_login

    app.add_middleware(Guard, needs_login=needs_login, traffic=context.traffic)

    answer_refusals(app)

    @app.exception_handler(405)
    async def wrong_method(request: Request, error: HTTPException) -> Response:
        """Starlette names only the methods of the first route that has this path."""
        allowed = ", ".join(app.methods_of(request.url.path)) or (error.headers or {})["Allow"]
        refusal = HttpRefusalError(405, error.detail, "method_not_allowed", {"Allow": allowed})
        return refusal.response(request)

    app.include_router(login_routes())
    for routes in _ROUTES:
        app.include_router(routes.router)
    app.include_router(pages.router)  # last, because it takes any other path
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    context: ServerContext = app.state.context
    async with context.ward.running():
        yield
