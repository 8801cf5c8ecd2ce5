"""The web application: routes, the dashboard's files and the beds' lifetime."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse

from .. import frontend
from ..monitor.bed import Bed
from .beds import bed_routes
from .guard import LocalOnly
from .stream import stream_route

_PAGE_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def create_app(beds: Sequence[Bed]) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(bed.run()) for bed in beds]
        try:
            for bed in beds:
                await bed.caught_up.wait()
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    app = FastAPI(
        title="IDOS monitor",
        description="Research software, not a certified medical device.",
        version=version("idos-monitor"),
        lifespan=lifespan,
        docs_url=None,  # the interactive pages load their code from the internet
        redoc_url=None,
    )
    app.add_middleware(LocalOnly)
    by_name = {bed.name: bed for bed in beds}
    app.include_router(bed_routes(by_name))
    app.include_router(stream_route(by_name))
    files = {p.name: p for p in Path(frontend.__file__).parent.iterdir() if p.suffix in _PAGE_TYPES}

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        """Answers once the server is serving."""
        return {"status": "ok"}

    @app.get("/", include_in_schema=False)
    async def index() -> FileResponse:
        return await static("index.html")

    @app.get("/static/{name}", include_in_schema=False)
    async def static(name: str) -> FileResponse:
        if name not in files:
            raise HTTPException(404)
        return FileResponse(files[name], media_type=_PAGE_TYPES[files[name].suffix])

    return app
