"""Why a request is refused: in plain English, and by a code that a screen can translate."""

import re
from typing import Any

from pydantic_core import ErrorDetails

Param = str | int | float | None


class RefusalError(Exception):
    def __init__(self, text: str, code: str = "refused", /, **params: Param) -> None:
        super().__init__(text)
        self.code, self.params = code, params


class BadValueError(RefusalError, ValueError):
    """For a validator to raise: pydantic passes on only a ValueError."""


_WORDS = {
    "required": "{field} is needed",
    "unknown_field": "there is no such key as {field}",
    "too_long": "{field} may have {most} characters at most",
    "not_one_line": "{field} must be one line of ordinary text",
    "not_a_number": "{field} must be a number",
    "not_whole": "{field} must be a whole number",
    "not_a_switch": "{field} must be true or false",
    "not_a_time": "{field} must be a date and time with its zone, such as 2026-01-05T23:40:00Z",
    "not_a_choice": "{field} must be {choices}",
    "too_small": "{field} must be {least:g} or more",
    "too_large": "{field} must be {most:g} or less",
    "invalid": "{field} is not valid",
    "unreadable_request": "the request must be a JSON object",
    "limit_range": "{label}: the limit must be from {least:g} to {most:g}",
    "limit_order": "{label}: the low limit must be under the high limit",
}
_CODE_OF_TYPE = {
    **dict.fromkeys(("missing", "string_too_short"), "required"),
    "extra_forbidden": "unknown_field",
    "string_too_long": "too_long",
    "string_pattern_mismatch": "not_one_line",
    "string_unicode": "not_one_line",
    **dict.fromkeys(("float_type", "float_parsing", "finite_number"), "not_a_number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "not_whole"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "not_a_switch"),
    **dict.fromkeys(
        ("datetime_type", "datetime_parsing", "datetime_from_date_parsing", "timezone_aware"),
        "not_a_time",
    ),
    "literal_error": "not_a_choice",
    "greater_than_equal": "too_small",
    "less_than_equal": "too_large",
}
_PARAM_OF_CONTEXT = {"max_length": "most", "le": "most", "ge": "least", "expected": "choices"}
_MAX_FIELD_CHARACTERS = 40
_TYPE = re.compile(r"(float|bool|int|str|list|literal|constrained)\b")
"""Where a field may have several types, pydantic names the one that it tried."""


def refusal_of(problem: ErrorDetails | dict[str, Any]) -> BadValueError:
    """One of pydantic's errors, in words for whoever sent the value."""
    context = problem.get("ctx", {})
    names = [part for part in problem["loc"] if isinstance(part, str) and not _TYPE.match(part)]
    field = names[-1][:_MAX_FIELD_CHARACTERS] if names else "body"
    if isinstance(cause := context.get("error"), RefusalError):
        code, params = cause.code, cause.params
    elif isinstance(cause, ValueError):
        return BadValueError(str(cause), "invalid", field=field)
    elif field == "body":
        code, params = "unreadable_request", {}
    else:
        code = _CODE_OF_TYPE.get(problem["type"], "invalid")
        params = {ours: context[key] for key, ours in _PARAM_OF_CONTEXT.items() if key in context}
        params["field"] = field
    text = _WORDS[code].format(**params) if code in _WORDS else str(cause)
    return BadValueError(text, code, **params)
