"""The answer to a request that is refused: JSON for programs and screens, or a page for a link."""

import re
from collections.abc import Mapping
from html import escape
from http import HTTPStatus
from urllib.parse import urlencode

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, Response

from ..monitor.bed.commands import ConflictError, InvalidError, NotFoundError
from ..monitor.exports.files import EmptyError
from ..monitor.refusals import Param, RefusalError, refusal_of
from ..monitor.runtime.threads import DiskTimeoutError
from ..monitor.storage.rows.database import StoreError

_STATUS_AND_CODE: dict[type[Exception], tuple[int, str]] = {
    NotFoundError: (404, "not_found"),
    ConflictError: (409, "conflict"),
    EmptyError: (409, "no_signal_yet"),
    InvalidError: (422, "invalid"),
    StoreError: (503, "storage_failing"),
    DiskTimeoutError: (503, "storage_failing"),
}
_OPENED_BY_A_LINK = re.compile(r"/[^/]*|/api/.*/(report|export)")
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="dark">
<title>IDOS monitor</title>
<main><h1>This cannot be opened</h1><p>{text}.</p><p><a href="{address}">{way_out}</a></p></main>
</html>
"""


class HttpRefusalError(HTTPException):
    def __init__(
        self,
        status: int,
        text: str,
        code: str,
        /,
        headers: Mapping[str, str] | None = None,
        **params: Param,
    ) -> None:
        super().__init__(status, text, headers)
        self.code, self.params = code, params

    def response(self, request: HTTPConnection, problems: list[dict] | None = None) -> Response:
        """`detail` is a list for status 422, and text for any other."""
        accepts_html = request.headers.get("accept", "").startswith("text/html")
        if accepts_html and _OPENED_BY_A_LINK.fullmatch(request.scope["path"]):
            return self._page(request)
        detail = self.detail
        if self.status_code == HTTPStatus.UNPROCESSABLE_ENTITY:
            detail = problems or [{"loc": ["body"], "msg": self.detail, "type": "value"}]
        body = {"detail": detail, "code": self.code, "params": self.params}
        return JSONResponse(body, self.status_code, self.headers)

    def _page(self, request: HTTPConnection) -> Response:
        headers, address, way_out = dict(self.headers or {}), "/recordings", "Go to the recordings"
        if self.status_code == HTTPStatus.UNAUTHORIZED:
            asked = f"{request.url.path}?{request.url.query}".removesuffix("?")
            address, way_out = f"/login?{urlencode({'next': asked})}", "Log in"
            # With a redirection, a program would save the login page as if it were its download.
            headers["Refresh"] = f"0; url={address}"
        text = escape(self.detail[:1].upper() + self.detail[1:].removesuffix("."))
        page = _PAGE.format(text=text, address=escape(address), way_out=way_out)
        return HTMLResponse(page, self.status_code, headers)


def answer_refusals(app: FastAPI) -> None:
    for kind in (HTTPException, *_STATUS_AND_CODE):
        app.add_exception_handler(kind, _refuse)
    app.exception_handler(RequestValidationError)(_refuse_fields)


async def _refuse(request: Request, error: Exception) -> Response:
    return _as_http(error).response(request)


def _as_http(error: Exception) -> HttpRefusalError:
    if isinstance(error, HttpRefusalError):
        return error
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).name.lower()
        return HttpRefusalError(error.status_code, error.detail, code, error.headers)
    status, code = next(v for kind, v in _STATUS_AND_CODE.items() if isinstance(error, kind))
    refusal = HttpRefusalError(status, str(error), code)
    if isinstance(error, RefusalError):
        refusal.code, refusal.params = error.code, error.params
    return refusal


async def _refuse_fields(request: Request, error: RequestValidationError) -> Response:
    """Without the input that FastAPI would echo, which may be a password or not be JSON."""
    causes = [(problem, refusal_of(problem)) for problem in error.errors()]
    first = causes[0][1]
    refusal = HttpRefusalError(422, str(first), first.code)
    refusal.params = first.params
    problems = [{"loc": p["loc"], "msg": str(cause), "type": p["type"]} for p, cause in causes]
    return refusal.response(request, problems)
