"""The routes by which a machine checks the server. They need no login, and name no bed."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel

from ..context import TheContext

router = APIRouter()


class Readiness(BaseModel):
    status: Literal["ok", "failing"]
    problems: list[str]


@router.get("/healthz")
async def health() -> dict[str, str]:
    """Answers once the server is serving."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: {"model": Readiness}})
async def readiness(context: TheContext, response: Response) -> Readiness:
    """503 while a part is restarting, a recording is not being saved, or the broker is away.

    Also while a bed's last recording cannot be read, until staff have confirmed its patient.
    """
    problems = context.ward.problems()
    response.status_code = 503 if problems else 200
    return Readiness(status="failing" if problems else "ok", problems=problems)
