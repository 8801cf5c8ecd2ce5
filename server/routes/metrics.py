"""`GET /metrics`, for Prometheus. docs/guides/operation.md says which to alert on."""

from collections.abc import Callable, Iterator

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import PROCESS_COLLECTOR, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...monitor import clock
from ...monitor.bed.description import BedDescription
from ...monitor.notify.deliveries import Deliveries
from ..auth.access import READER
from ..context import ServerContext, TheContext
from ..views import BedView, TheWard

_Family = type[CounterMetricFamily] | type[GaugeMetricFamily]
_OF_A_BED: dict[str, tuple[_Family, str, Callable[[BedDescription], float | None]]] = {
    "occupied": (GaugeMetricFamily, "1 with a recording", lambda bed: bed.recording is not None),
    "running": (GaugeMetricFamily, "1 while readings are live", lambda b: b.status == "running"),
    "lag_seconds": (GaugeMetricFamily, "Age of the newest sample", lambda bed: bed.lag_s),
    "readings": (CounterMetricFamily, "Readings", lambda bed: bed.seq),
    "gaps": (CounterMetricFamily, "Stretches of missing signal", lambda bed: bed.gaps),
    "missing_seconds": (CounterMetricFamily, "Seconds of missing signal", lambda b: b.missing_s),
    "quality": (
        GaugeMetricFamily,
        "EEG quality from 0 to 100; absent unless live",
        lambda bed: bed.latest.quality if bed.latest and bed.status == "running" else None,
    ),
}
_OF_AN_ADDRESS: dict[str, tuple[_Family, str, Callable[[Deliveries], float]]] = {
    "failing": (GaugeMetricFamily, "1 while it keeps failing", lambda d: bool(d.failing_since)),
    "sent": (CounterMetricFamily, "Notifications that were sent", lambda d: d.sent_total),
    "failed": (CounterMetricFamily, "Attempts that failed", lambda d: d.failed_total),
}

router = APIRouter(dependencies=[READER])


class _Collector(Collector):
    def __init__(self, context: ServerContext, beds: list[BedView]) -> None:
        self._context, self._beds = context, beds

    def collect(self) -> Iterator[Metric]:
        yield from self._of_beds([bed.snapshot() for bed in self._beds])
        yield from self._of_server()
        yield from self._of_notifications()
        yield from PROCESS_COLLECTOR.collect()

    def _of_beds(self, beds: list[BedDescription]) -> Iterator[Metric]:
        for name, (kind, meaning, value_of) in _OF_A_BED.items():
            family = kind(f"idos_bed_{name}", meaning, labels=["bed"])
            for bed in beds:
                if (value := value_of(bed)) is not None:
                    family.add_metric([bed.name], value)
            yield family
        alarms = GaugeMetricFamily("idos_bed_alarm", "Present alarms", labels=["bed", "code"])
        for bed in beds:
            for code in {alarm.code for alarm in bed.alarms if alarm.state != "latched"}:
                alarms.add_metric([bed.name, code], 1)
        yield alarms

    def _of_server(self) -> Iterator[Metric]:
        traffic, ward = self._context.traffic, self._context.ward
        yield GaugeMetricFamily("idos_streams", "Open websockets", traffic.streams)
        for name, meaning, counts in (
            ("idos_clients_dropped", "Streams that ended badly", traffic.dropped),
            ("idos_clients_refused", "Requests over a limit", traffic.refused),
        ):
            family = CounterMetricFamily(name, meaning, labels=["reason"])
            for reason, count in counts.items():
                family.add_metric([reason], count)
            yield family
        if (free := ward.archive.free_bytes) is not None:
            yield GaugeMetricFamily("idos_disk_free_bytes", "Room for recordings", free)
        if ward.hub:
            yield GaugeMetricFamily("idos_mqtt_connected", "1 with a broker", ward.hub.connected)
            yield CounterMetricFamily("idos_mqtt_dropped", "Bad MQTT messages", ward.hub.dropped)

    def _of_notifications(self) -> Iterator[Metric]:
        dispatch, now = self._context.notifier.dispatch, clock.steady()
        yield GaugeMetricFamily(
            "idos_nobody_listening",
            "1 while a patient's bed has had no screen that can sound for a minute",
            dispatch.nobody_listening is not None,
        )
        screens = GaugeMetricFamily(
            "idos_bed_can_sound", "1 with a screen that can sound", labels=["bed"]
        )
        for bed in self._context.beds:
            screens.add_metric([bed], dispatch.listening.has_screen(bed, now))
        yield screens
        for name, (kind, meaning, value_of) in _OF_AN_ADDRESS.items():
            family = kind(f"idos_notify_{name}", meaning, labels=["address"])
            for number, recipient in enumerate(dispatch.recipients, 1):
                family.add_metric([str(number)], value_of(recipient.deliveries))
            yield family


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(context: TheContext, beds: TheWard) -> PlainTextResponse:
    """Lag, gaps, quality and clients, in Prometheus's text format."""
    registry = CollectorRegistry()
    registry.register(_Collector(context, beds))
    return PlainTextResponse(generate_latest(registry), media_type="text/plain; version=0.0.4")
