"""The route by which a screen says whether it can sound, and learns the ward's notices."""

from fastapi import APIRouter
from pydantic import BaseModel

from ...monitor.alarms.limits import Strict
from ..auth.access import READER

router = APIRouter(prefix="/api/v1", dependencies=[READER])


class Screen(Strict):
    can_sound: bool
    bed: str | None = None
    """The only bed whose alarms it sounds. Null for the whole ward."""


class Notice(BaseModel):
    code: str
    text: str


@router.post("/screens")
async def report_screen(body: Screen) -> list[Notice]:
    """A screen sends this every five seconds. The answer is what it must show about the ward."""
    return []
