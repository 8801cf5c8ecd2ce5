import socket
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import takewhile

from idos.hardware.channels.derivation import Overrides, select
from idos.hardware.core.source import Channel
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from idos.hardware.opening import open_source
from tests.monitor.wards import DrivenBed, StoppedClock
from tests.serving import answers, eventually, free_port, messages
from tests.signals import simulate

CHANNELS = [Channel(1, "C3", "uV", 256), Channel(2, "C4", "uV", 256)]


def test_after_a_long_outage_each_subscriber_gets_what_it_asked_for(serve, tmp_path, monkeypatch):
    port, eeg = free_port(), simulate(5)[0]
    source = open_source(text := f"micromed:127.0.0.1:{port}?labels=C3,C4")
    with monkeypatch.context() as patch:
        StoppedClock(patch, time.time() - 2000)
        bed = DrivenBed(tmp_path, source.info)
        bed.send(replace(source.info, eeg=select(CHANNELS, Overrides()).eeg.signal))
        bed.feed(eeg, eeg[0, :0])
        bed.close()

    server = serve(f"1={text}", folder=tmp_path)
    eventually(lambda: answers(port))
    with ExitStack() as stack:
        queries = "since=5", "", "since=5&missing=false"
        streams = [stack.enter_context(server.stream(query)) for query in queries]
        for stream in streams:
            next(messages(stream, "heartbeat"))
        link = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        link.sendall(micromed_packet(0, micromed_header(CHANNELS)) + micromed_samples(eeg))
        server.reaches(1900)
        eventually(lambda: server.bed()["latest"]["quality"])
        streams.append(stack.enter_context(server.stream("since=5&missing=false")))
        end = server.bed()["seq"]

        def seqs(stream):
            before = takewhile(lambda r: r["seq"] < end, messages(stream, "reading"))
            return [reading["seq"] for reading in before]

        everything, newcomer, *live_only = map(seqs, streams)
    assert everything == list(range(6, end))
    assert live_only == [newcomer] * 2
    assert newcomer == everything[-len(newcomer) :] == everything[-5:][-len(newcomer) :]
    assert [r["seq"] for r in server.get("beds/1/readings")][:end] == list(range(1, end + 1))
