"""What staff can ask of a bed. The same records serve HTTP and the link to a bedside daemon."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StringConstraints,
    model_validator,
)

from ...dsp.eeg.state.terms import Observed, Sedation
from ..alarms.limits import Strict
from ..config import PaperMode
from ..names import NAME_PATTERN, check_name
from ..notices import say
from ..refusals import BadValueError, RefusalError
from ..storage.records import CareEvent, CareKind, Task, TaskKind, Value

MAX_VALUES_AT_ONCE = 5000
"""More would hold up the other beds."""

Pseudonym = Annotated[
    str,
    AfterValidator(lambda text: check_name(text.strip(), "a patient")),
    Field(json_schema_extra={"pattern": rf"^\s*{NAME_PATTERN}\s*$"}),
]
Note = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f]*$")
]


class BedRefusalError(RefusalError):
    @classmethod
    def of(cls, code: str, /, **params: str | float) -> Self:
        """With the sentence that monitor/notices.py has for this code."""
        return cls(say(code, **params), code, **params)


class ConflictError(BedRefusalError):
    """The bed is not in a state for what was asked."""


class NotFoundError(BedRefusalError):
    """What was named does not exist."""


class InvalidError(BedRefusalError):
    """What was asked makes no sense. The message says why."""


class Start(Strict):
    do: Literal["start"] = "start"
    pseudonym: Pseudonym


class End(Strict):
    do: Literal["end"] = "end"


class Acknowledge(Strict):
    do: Literal["acknowledge"] = "acknowledge"
    code: str | None = None


class PauseAudio(Strict):
    do: Literal["pause"] = "pause"
    on: bool


class ChangeLimits(Strict):
    do: Literal["limits"] = "limits"
    changes: dict[str, dict[str, Any]]


class Mark(Strict):
    model_config = ConfigDict(
        json_schema_extra={
            "if": {"properties": {"kind": {"const": "note"}}},
            "then": {
                "required": ["text"],
                "properties": {"text": {"type": "string", "pattern": r"\S"}},
            },
        }
    )

    do: Literal["mark"] = "mark"
    kind: CareKind
    text: Note | None = None

    @model_validator(mode="after")
    def _note_has_text(self) -> Self:
        if self.kind == "note" and not self.text:
            raise BadValueError("a note needs text", "note_needs_text")
        return self


class Settings(Strict):
    """Only the fields that are sent change. Null switches sedation or the paper's mode off."""

    do: Literal["settings"] = "settings"
    pseudonym: Pseudonym | None = None
    sedation: Sedation | None = None
    thresholds: PaperMode | None = None
    blinded: StrictBool = False


class Observe(Strict):
    do: Literal["observe"] = "observe"
    observed: Observed


class Withdraw(Strict):
    do: Literal["withdraw"] = "withdraw"
    observation: int


class Confirm(Strict):
    do: Literal["confirm"] = "confirm"
    same_patient: Annotated[bool, Field(strict=True)]


class PostMarker(Strict):
    do: Literal["marker"] = "marker"
    text: Annotated[Note, StringConstraints(min_length=1)]
    time: datetime | None = None
    """The sender's own. Without a zone it is on the ward's clock."""


class WithdrawEvent(Strict):
    do: Literal["withdraw_event"] = "withdraw_event"
    event: int


class NewValue(Strict):
    name: Annotated[str, StringConstraints(max_length=100)]
    value: StrictFloat | StrictBool
    """True and false are for `cam_icu` only."""
    unit: Annotated[str, StringConstraints(max_length=40)] | None = None
    time: datetime | None = None
    """By default the present. Without a zone it is on the ward's clock."""


class AddValues(Strict):
    """All are stored, or none. One that is there already is not stored again."""

    do: Literal["values"] = "values"
    values: Annotated[list[NewValue], Field(min_length=1, max_length=MAX_VALUES_AT_ONCE)]


class WithdrawValue(Strict):
    do: Literal["withdraw_value"] = "withdraw_value"
    value: int


class AddTask(Strict):
    do: Literal["task"] = "task"
    kind: TaskKind
    text: Note | None = None
    due: datetime
    """The latest time for it. Without a zone it is on the ward's clock."""


class FinishTask(Strict):
    do: Literal["finish_task"] = "finish_task"
    task: int


class CancelTask(Strict):
    do: Literal["cancel_task"] = "cancel_task"
    task: int


class AddedValues(BaseModel):
    values: list[Value]
    """One for each that was given, in the same order."""
    new: int
    """How many of them were not there already. Noise and light always count as new."""


RecordingCommand = (
    Acknowledge | PauseAudio | ChangeLimits | Settings | Confirm | Observe | Withdraw
    | Mark | PostMarker | WithdrawEvent | AddValues | WithdrawValue
    | AddTask | FinishTask | CancelTask
)  # fmt: skip
Command = Annotated[Start | End | RecordingCommand, Field(discriminator="do")]
Answer = CareEvent | AddedValues | Task
"""What a command has made."""
