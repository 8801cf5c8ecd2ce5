import random
from datetime import UTC, datetime
from itertools import count, pairwise

import pytest

from idos.monitor.alarms.machine import RANK, AlarmMachine, Finding
from idos.monitor.alarms.shown import alarms_of
from idos.monitor.alarms.table import ALARMS
from idos.monitor.bed.description import BedDescription
from idos.monitor.clock import Now
from idos.monitor.notify.address import Address
from idos.monitor.notify.dispatch import Dispatch

REPLAY_START = datetime(1999, 1, 1, tzinfo=UTC)
PATIENT = {
    **{"source": "lsl", "simulated": False, "speed": 1, "status": "running", "detail": None},
    **{"eeg": None, "ecg": None, "warnings": [], "subscribers": 0},
    **{"recording": "a", "pseudonym": "Quill"},
}


class Ward:
    """Beds with real alarm machines, and addresses that answer at once, on a fake clock."""

    def __init__(self, *addresses, beds="1", warn=True, screen=True):
        addresses = [Address(url="http://127.0.0.1/", **each) for each in addresses or [{}]]
        self.dispatch = Dispatch(addresses, warn_nobody_listening=warn)
        self.machines = {bed: AlarmMachine() for bed in beds}
        self.fields = {bed: {} for bed in beds}
        self.t, self.screen, self.causes = 1000, screen, count()
        self.refuses = lambda number, notification: False
        self.sent, self.tried = [[] for _ in addresses], [[] for _ in addresses]

    @property
    def now(self):
        return Now(self.t, 1.8e9 + self.t)

    def observe(self, code, condition, bed="1"):
        rule = ALARMS[code].rule._replace(delay=0, clear_delay=0, text=code)
        self.machines[bed].observe(code, rule, condition, self.t)

    def worsen(self, code, bed="1"):
        self.observe(code, Finding(frozenset([str(next(self.causes))])), bed)

    def describe(self, bed):
        machine = self.machines[bed]
        alarms = alarms_of(bed, machine, REPLAY_START, self.now)
        fields = {"alarms": alarms, "audio_paused_s": int(machine.pause_left(self.t))}
        return BedDescription(name=bed, bed=bed, **PATIENT | fields | self.fields[bed])

    def run(self, seconds):
        for _ in range(seconds):
            self.dispatch.update([self.describe(bed) for bed in self.machines], self.now)
            if self.screen:
                self.dispatch.hear_screen(None, self.now)
            for number, recipient in enumerate(self.dispatch.recipients):
                while attempt := self.dispatch.next_attempt(recipient, self.t):
                    self.tried[number].append(self.t - 1000)
                    if self.refuses(number, attempt.notification):
                        recipient.deliveries.failed(attempt, self.now)
                    else:
                        recipient.deliveries.succeeded(attempt)
                        self.sent[number].append((self.t - 1000, attempt.notification))
            self.t += 1

    def got(self, number=0):
        return [(t, notification.code) for t, notification in self.sent[number]]

    def notices(self):
        return {notice.code: notice.text for notice in self.dispatch.notices()}


def test_the_default_waits_and_an_escalation():
    ward = Ward({}, {"after_s": 300, "min_priority": "high"}, {"min_priority": "low"})
    for code in ("hr_low", "lead_off", "mains", "awake_at_night", "notify_failing"):
        ward.observe(code, True)
    ward.run(400)
    assert ward.got(0) == [(10, "hr_low"), (60, "lead_off")]
    assert ward.got(1) == [(300, "hr_low")]
    assert ward.got(2) == [(10, "hr_low"), (60, "lead_off"), (60, "mains")]


def test_an_alarm_that_gets_worse_is_sent_again_and_keeps_its_wait():
    ward = Ward({}, {"after_s": 30})
    for _ in range(3):
        ward.worsen("hr_low")
        ward.run(8)
    ward.run(16)
    ward.machines["1"].acknowledge(None)
    ward.run(10)
    ward.worsen("hr_low")
    ward.run(40)
    assert [[t for t, _ in ward.got(n)] for n in (0, 1)] == [[10, 16, 60], [30, 80]]


def test_a_patient_alarm_that_passed_unseen_is_still_sent():
    ward = Ward()
    for condition in (True, False):
        ward.observe("hr_low", condition)
        ward.observe("lead_off", condition)
        ward.run(5)
    ward.run(100)
    assert [(t, each.text) for t, each in ward.sent[0]] == [(10, "hr_low (has passed)")]


def test_a_pause_holds_back_only_what_it_silences_and_only_while_it_lasts():
    ward = Ward()
    ward.observe("hr_low", True)
    ward.machines["1"].pause_audio(ward.t)
    ward.observe("lead_off", True)
    ward.run(200)
    assert ward.got() == [(60, "lead_off"), (120, "hr_low")]


def test_a_lost_link_does_not_lose_an_unanswered_alarm():
    ward = Ward({}, {"after_s": 30})
    ward.observe("hr_low", True)
    ward.run(5)
    ward.fields["1"] = {"alarms": [], "detail": ALARMS["link_lost"].rule.text}
    ward.run(15)
    ward.fields["1"] = {}
    ward.run(60)
    assert [(t, each.text) for t, each in ward.sent[0]] == [(10, "hr_low (last known)")]
    assert ward.got(1) == [(30, "hr_low")]


def test_a_failing_address_is_retried_told_to_the_others_and_recovers_with_no_alarm_waiting():
    ward = Ward({"after_s": 0}, {"after_s": 9999, "min_priority": "high"})
    ward.refuses = lambda number, _: number == 0
    ward.observe("hr_low", True)
    ward.run(130)
    assert [b - a for a, b in pairwise(ward.tried[0])] == [1, 2, 4, 8, 16, 30, 30, 30]
    assert "address 1" in ward.notices()["notify_failing"]
    ward.machines["1"].acknowledge(None)
    ward.run(600)
    assert ward.dispatch.failing
    ward.refuses = lambda *_: False
    ward.run(61)
    assert (ward.dispatch.failing, ward.notices()) == (False, {})
    ward.run(600)
    assert [code for _, code in ward.got(0)] == ["notify_restored"]
    assert ward.got(1) == [(7, "notify_failing")]


def test_a_brief_failure_troubles_nobody():
    ward = Ward({"after_s": 0}, {"after_s": 9999})
    ward.refuses = lambda *_: ward.t < 1005
    ward.observe("hr_low", True)
    ward.run(100)
    assert (ward.got(0), ward.got(1)) == ([(7, "hr_low")], [])


def test_a_message_that_is_always_refused_blocks_no_other_and_is_not_hidden_by_them():
    ward = Ward({"after_s": 0}, {"after_s": 0})
    ward.refuses = lambda _, notification: notification.code == "hr_low"
    ward.observe("hr_low", True)
    ward.run(100)
    ward.observe("lead_off", True)
    ward.run(100)
    assert ward.dispatch.failing
    for number in (0, 1):
        assert [code for _, code in ward.got(number)] == ["notify_failing", "lead_off"]


@pytest.mark.parametrize("seed", range(8))
def test_in_any_order_what_is_due_is_sent_once_and_nothing_else(seed):
    chance = random.Random(seed)
    ward = Ward({}, {"after_s": 25, "min_priority": "high"}, {"after_s": 0}, beds="12")
    waits = [{"high": 10, "medium": 60}, {"high": 25}, {"high": 0, "medium": 0}]
    began, told, down_until = {}, set(), 0
    ward.refuses = lambda number, _: number == 2 and ward.t < down_until
    for _ in range(500):
        bed, code = chance.choice("12"), chance.choice(["hr_low", "suppression", "lead_off"])
        match chance.randrange(60):
            case 0 | 1 | 2:
                ward.worsen(code, bed)
            case 3 | 4:
                ward.observe(code, chance.choice([False, None]), bed)
            case 5:
                ward.machines[bed].acknowledge(code)
            case 6:
                ward.machines[bed].pause_audio(ward.t, on=chance.random() < 0.3)
            case 7 if chance.random() < 0.3:
                down_until = ward.t + chance.randrange(60)
        alarms = [a for bed in "12" for a in ward.describe(bed).alarms if a.state != "acknowledged"]
        began = {(a.bed, a.code): began.get((a.bed, a.code), ward.t) for a in alarms}
        calling = [
            a
            for a in alarms
            if a.sounding or (a.state == "latched" and not ward.machines[a.bed].pause_left(ward.t))
        ]
        allowed = [a for a in alarms if a in calling or a.state == "latched"]
        t = ward.t
        due, may = (
            {
                (number, a.bed, a.code, a.since)
                for number, wait in enumerate(waits)
                for a in chosen
                if t - began[a.bed, a.code] >= wait.get(a.priority, 9999)
            }
            for chosen in (calling, allowed)
        )
        ward.run(1)
        for number, sent in enumerate(ward.sent):
            assert "Quill" not in str(sent)
            of_beds = [each for _, each in sent if each.bed]
            ranks = [RANK[each.priority] for each in of_beds]
            assert number == 2 or ranks == sorted(ranks, reverse=True)
            for each in of_beds:
                key = number, each.bed, each.code, each.since
                assert key in may - told
                told.add(key)
            sent.clear()
        assert all(key[0] == 2 and t < down_until + 30 for key in due - told)
    assert told


def test_a_bed_without_a_screen_is_told_once_and_again_only_after_it_ended():
    ward = Ward({}, {"after_s": 300, "min_priority": "high"}, beds="12", screen=False)
    ward.run(60)
    assert ward.notices() == {}
    ward.run(300)
    assert "beds 1, 2." in ward.notices()["nobody_listening"]
    ward.dispatch.hear_screen("1", ward.now)
    assert "bed 2." in ward.notices()["nobody_listening"]
    ward.run(100)
    ward.dispatch.hear_screen(None, ward.now)
    assert ward.notices() == {}
    ward.run(100)
    assert ward.got(0) == ward.got(1) == [(60, "nobody_listening"), (520, "nobody_listening")]


@pytest.mark.parametrize(
    "fields",
    [
        *({"source": "edf"}, {"source": "xdf"}, {"speed": 60}, {"speed": None}),
        *({"simulated": True}, {"recording": None}),
    ],
)
def test_only_a_real_patient_needs_a_screen(fields):
    ward = Ward(screen=False)
    ward.fields["1"] = fields
    ward.run(100)
    assert ward.notices() == {}
    ward.fields["1"] = {}
    ward.run(100)
    assert ward.got() == [(160, "nobody_listening")]


def test_a_ward_may_switch_the_notice_off():
    ward = Ward(warn=False, screen=False)
    ward.run(100)
    assert (ward.notices(), ward.got()) == ({}, [])


@pytest.mark.parametrize("seed", range(4))
def test_each_bed_needs_its_own_screen_or_the_wards(seed):
    chance, ward = random.Random(seed), Ward(beds="123", screen=False)
    last, listening = dict.fromkeys("123", ward.t), ward.dispatch.listening
    ward.run(1)
    for _ in range(600):
        if chance.random() < 0.04:
            bed = chance.choice([None, "1", "2", "3", "no such bed"])
            ward.dispatch.hear_screen(bed, ward.now)
            last |= {each: ward.t for each in last if bed in (None, each)}
        t = ward.t
        ward.run(1)
        unheard = [bed for bed in last if t - last[bed] >= 60]
        assert (listening.unheard(t), bool(ward.notices())) == (unheard, bool(unheard))
        assert all(listening.has_screen(b, t) == (1000 < last[b] >= t - 15) for b in last)
