"""Where notifications go, and which alarms go there."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field

from ..alarms.limits import Strict
from ..alarms.machine import RANK, Priority

_WAIT_SECONDS: dict[Priority, float] = {"high": 10, "medium": 60, "low": 60}
_HTTP = ("http", "https")


def check_url(url: str) -> str:
    """Errors never repeat the URL, which may hold a password or a token."""
    url = url.strip()
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*://.*", url) or not url.isprintable():
        raise ValueError("write a URL such as https://pager.example.org/alarms")
    scheme, _, rest = url.partition("://")
    if scheme.lower() in _HTTP and not _has_host(url):
        raise ValueError(
            "write http[s]://[USER:PASSWORD@]HOST[:PORT]/PATH. In a password, write / as %2F, "
            "? as %3F and # as %23"
        )
    return f"{scheme.lower()}://{rest}"


def _has_host(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return bool(parts.hostname) and parts.port != 0 and " " not in parts.netloc
    except ValueError:
        return False


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class Address(Strict):
    url: Annotated[str, AfterValidator(check_url), Field(repr=False)]
    min_priority: Annotated[Priority, BeforeValidator(_lower)] = "medium"
    after_s: Annotated[float, Field(ge=0, le=86400, strict=True)] | None = None

    @property
    def is_http(self) -> bool:
        return self.url.partition(":")[0] in _HTTP

    def name(self, number: int) -> str:
        """Without secrets. Many services have their token where a web address has its host."""
        scheme, _, rest = self.url.partition("://")
        # After a "/" in a password, the start of that password would pass for the host.
        if self.is_http and rest.count("@") == (netloc := urlsplit(self.url).netloc).count("@"):
            return f"address {number} ({netloc.rpartition('@')[2]})"
        return f"address {number} ({scheme})"

    def wants(self, priority: Priority, waited_s: float) -> bool:
        wait_s = _WAIT_SECONDS[priority] if self.after_s is None else self.after_s
        return RANK[priority] >= RANK[self.min_priority] and waited_s >= wait_s
