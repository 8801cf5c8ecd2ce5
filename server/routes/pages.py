"""The dashboard's files. They hold no patient's data, so they need no login."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import HTMLResponse, Response

from ... import frontend
from ..context import TheContext

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_PAGES = ("bedside", "ward", "recordings", "score", "login")
_FOLDER = Path(frontend.__file__).parent
_FILES = {p.relative_to(_FOLDER).as_posix(): p for p in _FOLDER.rglob("*") if p.suffix in _TYPES}


@cache
def _content(name: str) -> bytes:
    """Kept, so that a page loads quickly, and also when the disk has failed."""
    return _FILES[name].read_bytes()


router = APIRouter(include_in_schema=False)


@router.get("/static/{name:path}")
async def static(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    return Response(_content(name), media_type=_TYPES[_FILES[name].suffix])


@router.get("/")
async def bedside(context: TheContext) -> Response:
    return await page("bedside", context)


@router.get("/{name}")
async def page(name: str, context: TheContext) -> Response:
    """One document holds every page, so that alarms go on sounding from one to the next."""
    if name not in _PAGES:
        raise HTTPException(404)
    language = f'data-language="{context.language or ""}"'.encode()
    return HTMLResponse(_content("index.html").replace(b'data-language=""', language, 1))
