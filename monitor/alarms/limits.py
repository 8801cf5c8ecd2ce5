"""The alarms that staff set a limit for. To add one, add a row to `KINDS`."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, StrictFloat, create_model, model_validator

from ...dsp import Reading
from ..refusals import BadValueError
from . import measures
from .machine import Priority

NO_BEATS = ", and now no beats"


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Limit(Strict):
    enabled: bool
    value: StrictFloat
    delay_s: Annotated[int, Field(ge=0, le=3600, strict=True)]
    hysteresis_percent: Annotated[float, Field(ge=0, le=50, strict=True)]
    """How far back from the limit the value must come for the alarm to end."""


class LimitKind(NamedTuple):
    label: str
    unit: str
    above: bool
    """Whether the alarm is for values above the limit."""
    least: float
    most: float
    default: Limit
    measure: Callable[[Reading, float], float | None]
    """Of a reading and the seconds that the night has lasted. None if it is not known."""
    worse: float
    """An acknowledged alarm sounds again when its value is this many times further out."""
    priority: Priority = "low"
    needs_state: bool = False
    silent: bool = False
    for_safety: bool = False
    """Only these are raised while a recording is blinded. The others tell of sleep."""

    @property
    def sentence(self) -> str:
        return f"{self.label} {'over' if self.above else 'under'} {{limit:g}} {self.unit}".strip()


def _limit(value: float, delay_s: int, hysteresis: float, *, on: bool = False) -> Limit:
    return Limit(enabled=on, value=value, delay_s=delay_s, hysteresis_percent=hysteresis)


# fmt: off
KINDS = {
    "awake_at_night": LimitKind(
        "Awake at night", "min", True, 1, 720, _limit(60, 0, 0, on=True),
        measures.minutes_awake_tonight, 2, needs_state=True, silent=True),
    "awakenings": LimitKind(
        "Awakenings tonight", "", True, 1, 200, _limit(15, 0, 0),
        measures.awakenings_tonight, 1.5, needs_state=True),
    "little_sleep": LimitKind(
        "Sleep in 24 h", "h", False, 0.1, 24, _limit(4, 0, 10),
        measures.hours_perhaps_asleep, 2, needs_state=True),
    "suppression": LimitKind(
        "EEG suppression", "%", True, 1, 99, _limit(20, 30, 50, on=True),
        measures.percent_suppressed, 1.5, "medium", for_safety=True),
    "hr_high": LimitKind(
        "Heart rate", "/min", True, 40, 250, _limit(130, 15, 5),
        lambda r, _: r.hr, 1.15, "high", for_safety=True),
    "hr_low": LimitKind(
        "Heart rate", "/min", False, 20, 150, _limit(45, 15, 10),
        lambda r, _: r.hr, 1.15, "high", for_safety=True),
    "idos_high": LimitKind(
        "IDOS", "", True, 1e-5, 100, _limit(0.05, 300, 30), measures.idos, 3, needs_state=True),
    "idos_low": LimitKind(
        "IDOS", "", False, 1e-5, 100, _limit(0.0005, 300, 30), measures.idos, 3, needs_state=True),
    "lf_hf_high": LimitKind(
        "LF/HF", "", True, 0.01, 100, _limit(6, 300, 20), lambda r, _: r.lf_hf, 2),
    "lf_hf_low": LimitKind(
        "LF/HF", "", False, 0.01, 100, _limit(0.2, 300, 20), lambda r, _: r.lf_hf, 2),
}
# fmt: on


class _Limits(Strict):
    def of(self, code: str) -> Limit:
        return getattr(self, code)

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        for code, kind in KINDS.items():
            named = {"limit": code, "label": kind.label}
            if not kind.least <= (limit := self.of(code)).value <= kind.most:
                text = f"{code}.value must be from {kind.least:g} to {kind.most:g}"
                raise BadValueError(text, "limit_range", **named, least=kind.least, most=kind.most)
            if (upper := code.replace("_low", "_high")) != code and upper in KINDS:
                high = self.of(upper)
                if limit.enabled and high.enabled and limit.value >= high.value:
                    text = f"{code}.value must be under {upper}.value"
                    raise BadValueError(text, "limit_order", **named)
        return self

    def changed(self, changes: dict[str, dict[str, Any]]) -> Self:
        """These limits with some of their fields replaced. Raises ValidationError."""
        present = self.model_dump()
        merged = {code: {**present.get(code, {}), **new} for code, new in changes.items()}
        return self.model_validate(present | merged)


_FIELDS: dict[str, Any] = {code: (Limit, kind.default) for code, kind in KINDS.items()}


class Limits(create_model("Limits", __base__=_Limits, **_FIELDS)):
    """A field for each of the `KINDS`."""


def changes_schema() -> dict[str, Any]:
    """The JSON schema of what `Limits.changed` takes."""
    fields = Limit.model_json_schema()["properties"]
    words = "true|false|yes|no|on|off|t|f|y|n|0|1"  # which pydantic also takes for a switch
    fields["enabled"] = {"anyOf": [{"type": "boolean"}, {"enum": [0, 1, *words.split("|")]}]}

    def table(properties: dict[str, Any]) -> dict[str, Any]:
        return {"type": "object", "properties": properties, "additionalProperties": False}

    return table(
        {
            code: table(
                fields | {"value": {"type": "number", "minimum": k.least, "maximum": k.most}}
            )
            for code, k in KINDS.items()
        }
    )


def describe(code: str, limit: Limit) -> str:
    return KINDS[code].sentence.format(limit=limit.value)
