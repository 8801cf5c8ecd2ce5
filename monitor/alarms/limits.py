"""The limits of a bed's physiological alarms."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, StrictFloat, model_validator


class LimitKind(NamedTuple):
    label: str
    unit: str
    above: bool
    """Whether the alarm is for values above the limit."""
    least: float
    most: float


KINDS = {
    "awake_at_night": LimitKind("Awake at night", "min", True, 1, 720),
    "awakenings": LimitKind("Awakenings tonight", "", True, 1, 200),
    "little_sleep": LimitKind("Sleep in 24 h", "h", False, 0.1, 24),
    "suppression": LimitKind("EEG suppression", "%", True, 1, 99),
    "hr_high": LimitKind("Heart rate", "/min", True, 40, 250),
    "hr_low": LimitKind("Heart rate", "/min", False, 20, 150),
    "idos_high": LimitKind("IDOS", "", True, 1e-5, 100),
    "idos_low": LimitKind("IDOS", "", False, 1e-5, 100),
    "lf_hf_high": LimitKind("LF/HF", "", True, 0.01, 100),
    "lf_hf_low": LimitKind("LF/HF", "", False, 0.01, 100),
}


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Limit(Strict):
    enabled: bool
    value: StrictFloat
    delay_s: Annotated[int, Field(ge=0, le=3600, strict=True)]
    hysteresis_percent: Annotated[float, Field(ge=0, le=50, strict=True)]
    """How far back from the limit the value must come for the alarm to end."""


def _limit(value: float, delay_s: int, hysteresis: float, *, on: bool = False) -> Limit:
    return Limit(enabled=on, value=value, delay_s=delay_s, hysteresis_percent=hysteresis)


class Limits(Strict):
    awake_at_night: Limit = _limit(60, 0, 0, on=True)
    awakenings: Limit = _limit(15, 0, 0)
    little_sleep: Limit = _limit(4, 0, 10)
    suppression: Limit = _limit(20, 30, 50, on=True)
    hr_high: Limit = _limit(130, 15, 5)
    hr_low: Limit = _limit(45, 15, 10)
    idos_high: Limit = _limit(0.05, 300, 30)
    idos_low: Limit = _limit(0.0005, 300, 30)
    lf_hf_high: Limit = _limit(6, 300, 20)
    lf_hf_low: Limit = _limit(0.2, 300, 20)

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        for code, kind in KINDS.items():
            if not kind.least <= getattr(self, code).value <= kind.most:
                raise ValueError(f"{code}.value must be from {kind.least:g} to {kind.most:g}")
        for name in ("hr", "idos", "lf_hf"):
            low, high = getattr(self, f"{name}_low"), getattr(self, f"{name}_high")
            if low.enabled and high.enabled and low.value >= high.value:
                raise ValueError(f"{name}_low.value must be under {name}_high.value")
        return self

    def changed(self, changes: dict[str, dict[str, Any]]) -> "Limits":
        """These limits with some of their fields replaced. Raises ValidationError."""
        present = self.model_dump()
        merged = {code: {**present.get(code, {}), **new} for code, new in changes.items()}
        return Limits.model_validate(present | merged)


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
    kind = KINDS[code]
    return f"{kind.label} {'over' if kind.above else 'under'} {limit.value:g} {kind.unit}".strip()
