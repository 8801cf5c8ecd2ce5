"""The routes by which a screen says whether it can sound, and learns the ward's notices."""

from fastapi import APIRouter
from pydantic import StrictBool

from ...monitor import clock
from ...monitor.alarms.limits import Strict
from ...monitor.notices import Notice
from ..auth.access import READER, Reader
from ..context import TheContext

router = APIRouter(prefix="/api/v1", dependencies=[READER])


class Screen(Strict):
    can_sound: StrictBool
    bed: str | None = None
    """The only bed whose alarms it sounds. Null for the whole ward."""


@router.post("/screens")
async def report_screen(body: Screen, person: Reader, context: TheContext) -> list[Notice]:
    """A screen sends this every five seconds. The answer is what it must show about the ward.

    Only a nurse's or an admin's screen counts as able to sound, for 15 s after its report.
    """
    if body.can_sound and person.may("care"):  # nobody else can answer an alarm
        context.notifier.dispatch.hear_screen(body.bed, clock.now())
    return await get_notices(context)


@router.get("/notices")
async def get_notices(context: TheContext) -> list[Notice]:
    """What is wrong with the ward as a whole, and is not an alarm of a bed."""
    dispatch = context.notifier.dispatch
    beds = ", ".join(dispatch.listening.unheard(clock.steady()))
    return [
        Notice(
            code=n.code,
            text=n.text,
            params={"beds": beds} if n is dispatch.nobody_listening else {},
        )
        for n in dispatch.notices()
    ]
