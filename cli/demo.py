"""`idos demo`."""

from .serve import DEFAULT_HOST, DEFAULT_PORT, Host, Port, serve

_HOUR = 3600
# Bed 3 has had its share of trouble, and loses a lead again five minutes after the start.
_FAULTS = (
    "movement@3000-3006,mains@4200-5100,dropout@6000-6420,lead_off@8400-8900,lead_off@11100-11160"
)
_WARD = [
    f"1=sim:?seed=1&history={5 * _HOUR}",
    f"2=sim:?seed=2&history={3 * _HOUR}",
    f"3=sim:?seed=3&history={3 * _HOUR}&faults={_FAULTS}",
]


def demo(host: Host = DEFAULT_HOST, port: Port = DEFAULT_PORT) -> None:
    """Serve a small simulated ward that already has hours of history."""
    serve(_WARD, host, port)
