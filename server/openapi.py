"""The OpenAPI description, with what FastAPI cannot see: the guard's refusals and the logins."""

from typing import Any

from fastapi import FastAPI
from starlette.routing import compile_path

from .auth.access import COOKIE

_REFUSALS = {
    400: "The body cannot be read",
    401: "A login or a token is needed",
    403: "The role, the Host or the Origin is not allowed",
    404: "There is no such bed, recording, token or alarm",
    409: "The bed is not in a state for this",
    411: "The request does not state its length",
    413: "The body is too large",
    429: "Too many requests",
    503: "The store cannot be used, or there are too many connections",
}
_CODED = {"code": {"type": "string"}, "params": {"type": "object"}}
_PROBLEM = {
    "type": "object",
    "required": ["detail", *_CODED],
    "properties": {"detail": {"type": "string"}, **_CODED},
}
_OPEN = ("/healthz", "/readyz", "/api/v1/login", "/api/v1/logout")


class DescribedApp(FastAPI):
    def methods_of(self, path: str) -> list[str]:
        described = self.openapi()["paths"].items()
        fitting = (methods for route, methods in described if compile_path(route)[0].match(path))
        return [method.upper() for method in next(fitting, ())]

    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema:
            return self.openapi_schema
        description = super().openapi()
        components = description["components"]
        components["schemas"]["Problem"] = _PROBLEM
        components["schemas"]["HTTPValidationError"]["properties"] |= _CODED
        components["securitySchemes"] = {
            "token": {"type": "http", "scheme": "bearer"},
            "login": {"type": "apiKey", "in": "cookie", "name": COOKIE},
        }
        content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
        for path, operations in description["paths"].items():
            for operation in operations.values():
                for code, meaning in _REFUSALS.items():
                    if (path, code) != ("/readyz", 503):
                        operation["responses"][str(code)] = {
                            "description": meaning,
                            "content": content,
                        }
                if path not in _OPEN:  # on loopback without accounts, neither is needed
                    operation["security"] = [{"token": []}, {"login": []}, {}]
        return description
