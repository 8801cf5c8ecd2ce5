"""A bed whose amplifier, disk and clock do as a test says, with a record of all that it sent."""

import json
import math
import threading
from dataclasses import replace

import numpy as np

from idos.hardware.opening import open_source
from idos.monitor.bed import events, local
from idos.monitor.messages import Gap
from idos.monitor.runtime.supervisor import Supervisor
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.writer import RecordingWriter
from tests.monitor.wards import DrivenBed, StoppedClock
from tests.signals import simulate

INFO = replace(open_source("sim:").info, device=True, fingerprint=b"first")
UNCONNECTED = replace(INFO, eeg=None, ecg=None, fingerprint=b"")
OTHER_AMPLIFIER = replace(INFO, fingerprint=b"second")
AWAKE, ASLEEP = simulate(300, "W:9"), simulate(300, "N3:9")
HEART_ALARM = {"hr_high": {"enabled": True, "value": 40, "delay_s": 0}}


class World:
    def __init__(self, folder, monkeypatch, limits=HEART_ALARM):
        self.folder, self.clock, self._limits = folder, StoppedClock(monkeypatch), limits
        self.sample, self.disk_is_hung, self._disk_works = 0, False, threading.Event()
        self.sent, self.gaps = [], []
        self._disk_works.set()
        save = RecordingWriter._save
        monkeypatch.setattr(
            RecordingWriter, "_save", lambda *its: self._disk_works.wait() and save(*its)
        )
        monkeypatch.setattr(local, "ALARM_SECONDS", 0)  # the clock would not pass it
        self.start()
        self.connect()

    @property
    def bed(self):
        return self.driven.bed.describe()

    @property
    def alarms(self):
        return {alarm.code: alarm.state for alarm in self.bed.alarms}

    @property
    def recordings(self):
        return Archive(self.folder).all()

    def start(self):
        self.driven = DrivenBed(self.folder, UNCONNECTED, self._limits)
        self.driven.bed.bus.publish = self._hear
        self.driven.start()

    def stop(self):
        self.hang_disk(hung=False)
        return self.driven.close()

    def restart(self, seconds=5):
        self.stop()
        self.clock.time += seconds
        self.start()

    def connect(self, info=INFO):
        self.driven.send(info)

    def hang_disk(self, *, hung=True):
        (self._disk_works.clear if hung else self._disk_works.set)()
        self.disk_is_hung, self.driven.patience_s = hung, 0 if hung else math.inf
        self.driven.run(lambda: None)

    def samples(self, seconds, *, signal=AWAKE, gains=(1, 1, 1), with_ecg=True, age_s=0, kept=()):
        """`gains` are those of C3, C4 and the ECG."""
        at = np.arange(self.sample, self.sample + round(seconds * 256)) % len(signal[1])
        self.sample += len(at)
        eeg, ecg = signal[0][:, at] * np.c_[list(gains[:2])], signal[1][at] * gains[2]
        self.driven.feed(eeg, ecg if with_ecg else ecg[:0], age_s, kept)

    def run(self, seconds, speed=1, **signal):
        for _ in range(seconds):
            self.clock.time += 1
            if speed:
                self.samples(speed, **signal)
            self.tick()

    def tick(self):
        self.driven.run(self.driven.bed.tick, Supervisor())

    def fail(self):
        self.driven.run(self.driven.bed.step, events.SourceFailed("an error"))

    def do(self, command, user="kim"):
        return self.driven.do(command, user)

    def _hear(self, messages):
        for message in messages:
            if message.topic == "reading":
                self.sent.append(json.loads(message.text))
            elif message.topic == "gap":
                self.gaps.append((len(self.sent), *Gap.of(message)[1:]))
