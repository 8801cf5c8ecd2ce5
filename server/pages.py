"""The dashboard's files. They hold no patient's data, so they need no login."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

from .. import frontend

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {p.name: p for p in Path(frontend.__file__).parent.iterdir() if p.suffix in _TYPES}

router = APIRouter(include_in_schema=False)


@router.get("/static/{name}")
async def static(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404)
    return FileResponse(_FILES[name], media_type=_TYPES[_FILES[name].suffix])


@router.get("/")
async def bedside() -> FileResponse:
    return await static("bedside.html")


@router.get("/{name}")
async def page(name: str) -> FileResponse:
    return await static(f"{name}.html")
