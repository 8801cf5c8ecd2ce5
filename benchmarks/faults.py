"""Faults in a ward of 64 beds with 128 viewers: nothing may be lost, and no wrong reading shown.

Usage: python -m benchmarks.faults [--mqtt] [clients] [sources] [disk] [hang] [clock] [kills]
"""

import asyncio
import os
import random
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Collection
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path

import httpx
import uvloop

from benchmarks.ward.checking import losses
from benchmarks.ward.preloading import hangable_disk, settable_clock
from benchmarks.ward.rig import IDOS, Rig, delays_ms, running, until
from idos.monitor.storage.archive import Archive

MQTT = "--mqtt" in sys.argv
BEDS, KILLS = 64, 30 if MQTT else 100
_DISK = "IDOS_BENCHMARK_DISK"
failures: list[str] = []


def expect(holds: object, what: str) -> None:
    print(f"  {'ok    ' if holds else 'FAILED'} {what}", flush=True)
    failures.extend([] if holds else [what])


@asynccontextmanager
async def ward(
    *,
    spoilt: Collection[str] = (),
    unbroken: bool = True,
    data: Path | None = None,
    environment: dict[str, str] | None = None,
) -> AsyncIterator[tuple[Rig, httpx.AsyncClient]]:
    """A ward that is level before the fault, and must be so again after it."""
    async with (
        running(BEDS, mqtt=MQTT, data=data, environment=environment) as rig,
        httpx.AsyncClient(
            base_url=f"http://127.0.0.1:{rig.port}", trust_env=False, timeout=60
        ) as http,
    ):
        expect(await until(rig.is_level, 200), "the ward starts")
        await asyncio.sleep(8)
        await until(rig.is_level, 30)  # a history that was taken in slowly counts as too fast
        rig.reset()
        yield rig, http
        expect(await until(rig.is_level if unbroken else rig.is_live, 200), "the ward recovers")
        others = [viewer for viewer in rig.viewers if viewer.amplifier.name not in spoilt]
        expect(not any(viewer.wrong for viewer in rig.viewers), "no wrong state")
        expect(not any(viewer.gaps for viewer in others), "no viewer misses or repeats a reading")
        print(f"         {sum(v.waveform_gaps for v in others)} breaks in the live-only waveforms")
        if unbroken:
            seen = {status for viewer in others for status in viewer.statuses or ["none"]}
            expect(seen == {"running"}, f"the other beds stay live: {sorted(seen)}")
            late = max(delays_ms(others, kind, 99) for kind in ("reading", "waveform"))
            print(f"         their delay at the 99th percentile: {late:.0f} ms")
        for name in rig.processes:
            rig.kill(name)
        for name in ("server", "daemon")[: 1 + MQTT]:
            lost = losses(rig, rig.data / name, unbroken=unbroken)
            expect(not lost, f"nothing is lost in the {name}'s store {lost[:3] or ''}")
            log = (rig.folder / f"{name}.log").read_text()
            expect("Traceback" not in log, f"no traceback {log.partition('Traceback')[2][:2000]}")


def _websocket(port: int, path: str) -> socket.socket:
    link = socket.socket()
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    link.connect(("127.0.0.1", port))
    link.sendall(
        f"GET /api/v1/{path} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\n"
        f"Connection: Upgrade\r\nSec-WebSocket-Key: {'A' * 22}==\r\n"
        "Sec-WebSocket-Version: 13\r\n\r\n".encode()
    )
    return link


async def clients() -> None:
    """32 that never read, one a second that vanishes, endless downloads, and a backup."""
    async with ward() as (rig, http):
        with ExitStack() as stack:
            for bed in range(32):
                path = f"beds/{bed}/stream?topics=reading,waveform&since=0"
                stack.enter_context(_websocket(rig.port, path))
            backup = [IDOS, "backup", rig.folder / "copy", "--data-dir", rig.data / "server"]
            copying = await asyncio.create_subprocess_exec(*backup, stdout=subprocess.DEVNULL)
            recording = rig.viewers[0].bed["recording"]

            async def download(path: str) -> None:
                while True:
                    await http.get(f"/api/v1/recordings/{recording}/{path}")

            downloads = [asyncio.create_task(download(p)) for p in ("readings", "export", "trend")]
            for _ in range(45):
                with _websocket(rig.port, "ward/stream") as link:
                    await asyncio.sleep(1)
                    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            expect(not any(task.done() for task in downloads), "every download is answered")
            for task in downloads:
                task.cancel()
            expect(await copying.wait() == 0, "a backup succeeds meanwhile")
            await asyncio.sleep(1)
            metrics = (await http.get("/metrics")).text
            expect(f"\nidos_streams {2 * BEDS}.0" in metrics, "only the viewers are left")


async def sources() -> None:
    """One amplifier floods for 20 s, and eight stall for 20 s and then send their backlog."""
    async with ward(spoilt=list(map(str, range(9)))) as (rig, _):
        flood, stalling = rig.amplifiers[0], rig.amplifiers[1:9]
        flood.flooding = True
        for amplifier in stalling:
            amplifier.stalled_until = time.monotonic() + 20
        await asyncio.sleep(5)
        shown = [viewer.bed["status"] for viewer in rig.viewers if viewer.amplifier in stalling]
        expect(set(shown) == {"stalled"}, "a stall shows within 5 s")
        await asyncio.sleep(15)
        expect("too_fast" in rig.viewers[0].alarms, "the flood raises its alarm")
        flood.flooding = False


async def disk() -> None:
    """A real file system, in a namespace of its own, is full for 40 s."""
    if _DISK not in os.environ:
        with tempfile.TemporaryDirectory() as folder:
            script = f'mount -t tmpfs -o size=1500m small "${_DISK}" && exec "$@"'
            inside = await asyncio.create_subprocess_exec(
                *("unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh"),
                *(sys.executable, "-m", "benchmarks.faults", "disk", *["--mqtt"] * MQTT),
                env={**os.environ, _DISK: folder},
            )
            failures.extend(["disk"] * bool(await inside.wait()))
        return
    data = Path(os.environ[_DISK])
    async with ward(data=data) as (rig, http):
        filling = await asyncio.create_subprocess_exec(
            "dd", "if=/dev/zero", f"of={data}/ballast", "bs=1M", stderr=subprocess.DEVNULL
        )
        await filling.wait()
        rig.reset()
        await asyncio.sleep(40)
        warned = [{"storage_failing", "server_storage_failing"} & v.alarms for v in rig.viewers]
        # A bed whose log has room left inside its file is still being saved.
        quiet = [
            v.bed["recording"] for v, alarms in zip(rig.viewers, warned, strict=True) if not alarms
        ]
        seqs = {v.bed["recording"]: v.seq for v in rig.viewers}
        stored = [Archive(data / "server").find(each) for each in quiet]
        saved = all(each and each.seconds() >= seqs[each.metadata.id] for each in stored)
        expect(
            saved and any(warned), f"{BEDS - len(quiet) // 2} beds alarm, and the rest are saved"
        )
        readings = (await http.get("/api/v1/beds/0/readings")).json()
        expect(len(readings) == readings[-1]["seq"], "the history can still be read whole")
        await asyncio.to_thread((data / "ballast").unlink)
        await asyncio.sleep(10)


async def hang() -> None:
    """Every call on the data folders waits for 40 s, while the screens ask for trends."""
    with hangable_disk() as (environment, hang_path), tempfile.TemporaryDirectory() as folder:
        async with ward(data=Path(folder), environment=environment) as (rig, http):
            hang_path(Path(folder))
            started = time.monotonic()
            paths = [f"/api/v1/recordings/{v.bed['recording']}/trend" for v in rig.viewers[::2]]
            reads = asyncio.gather(*map(http.get, paths), return_exceptions=True)
            warned = await until(
                lambda: all("storage_failing" in v.alarms for v in rig.viewers), 10
            )
            expect(warned, f"every bed alarms after {time.monotonic() - started:.1f} s")
            for path, body in (("alarms/pause", None), ("beds/0/alarms/acknowledge", {})):
                answer = await http.post(f"/api/v1/{path}", json=body)
                expect(answer.is_success, f"{path} takes {answer.elapsed.total_seconds():.2f} s")
            expect((await http.get("/readyz")).status_code == 503, "/readyz says so")
            await asyncio.sleep(40 - (time.monotonic() - started))
            hang_path(None)
            await reads
            await asyncio.sleep(10)
            expect((await http.get("/readyz")).is_success, "/readyz recovers")


async def clock() -> None:
    """The wall clock goes two days forward, four back, and right again."""
    with settable_clock() as (environment, move):
        async with ward(unbroken=False, environment=environment) as (rig, http):
            await http.post("/api/v1/alarms/pause")
            paused, watched = time.monotonic(), rig.viewers[2]
            for step, word in ((2, "forward"), (-2, "back"), (0, "")):
                move(step)
                await asyncio.sleep(4)
                rig.amplifiers[0].hang_up = True
                await asyncio.sleep(8)
                told = "".join(watched.bed["warnings"])
                expect(word in told if word else not told, f"{step:+} days: warning {told!r}")
                left = 120 - (time.monotonic() - paused)
                expect(abs(watched.bed["audio_paused_s"] - left) < 3, "the audio pause runs evenly")
            expect(0 < rig.viewers[0].missing < 15, "three reconnections leave gaps of seconds")
            expect(all(v.statuses == {"running"} for v in rig.viewers[2:]), "the others stay live")


async def kills() -> None:
    """`kill -9` at random moments: while starting, resuming and running."""
    rng = random.Random(0)
    async with ward(unbroken=False) as (rig, _):
        live = 0
        for _ in range(KILLS):
            await asyncio.sleep(rng.uniform(0, 14))
            live += any(viewer.is_live for viewer in rig.viewers)
            rig.kill(name := rng.choice(list(rig.processes)))
            rig.start(name)
        started = time.monotonic()
        await asyncio.sleep(5)
        await until(rig.is_live, 200)
        print(f"         {live} of {KILLS} hit live beds")
        print(f"         all were live again {time.monotonic() - started:.0f} s after the last")


if __name__ == "__main__":
    scenarios = (clients, sources, disk, hang, clock, kills)
    for scenario in [each for each in scenarios if each.__name__ in sys.argv] or scenarios:
        if _DISK not in os.environ:
            print(f"{scenario.__name__}: {scenario.__doc__}", flush=True)
        uvloop.run(scenario())
    sys.exit(bool(failures))
