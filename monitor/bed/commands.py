"""What staff can ask of a bed. The same records serve HTTP and the link to a bedside daemon."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, StringConstraints, model_validator

from ...dsp.eeg.state.terms import Observed, Sedation
from ..alarms.limits import Strict
from ..config import PaperMode
from ..names import NAME_PATTERN, check_name
from ..storage.records import CareKind

Pseudonym = Annotated[
    str,
    AfterValidator(lambda text: check_name(text.strip(), "a patient")),
    Field(json_schema_extra={"pattern": rf"^\s*{NAME_PATTERN}\s*$"}),
]
Note = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f]*$")
]


class ConflictError(Exception):
    """The bed is not in a state for what was asked."""


class NotFoundError(Exception):
    """What was named does not exist."""


class InvalidError(Exception):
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
            raise ValueError("a note needs text")
        return self


class Settings(Strict):
    """Only the fields that are sent change. Null switches sedation or the paper's mode off."""

    do: Literal["settings"] = "settings"
    pseudonym: Pseudonym | None = None
    sedation: Sedation | None = None
    thresholds: PaperMode | None = None


class Observe(Strict):
    do: Literal["observe"] = "observe"
    observed: Observed


class Withdraw(Strict):
    do: Literal["withdraw"] = "withdraw"
    observation: int


class Confirm(Strict):
    do: Literal["confirm"] = "confirm"
    same_patient: Annotated[bool, Field(strict=True)]


RecordingCommand = (
    Acknowledge | PauseAudio | ChangeLimits | Mark | Settings | Observe | Withdraw | Confirm
)
Command = Annotated[Start | End | RecordingCommand, Field(discriminator="do")]
