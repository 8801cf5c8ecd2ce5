from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule
from pydantic import TypeAdapter

from idos.monitor.alarms.machine import PAUSE_SECONDS, AlarmMachine, Rule

RULES = {
    "lead": Rule("technical", "medium", "", delay=3, clear_delay=2),
    "heart": Rule("physiological", "high", "", delay=5, clear_delay=4),
    "awake": Rule("physiological", "low", ""),
}
CODES = st.sampled_from(list(RULES))


class Ward(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.machine, self.t = AlarmMachine(), 0
        self.history = {code: [] for code in RULES}
        self.unseen = set()
        self.pause = (-PAUSE_SECONDS, set())

    @rule(code=CODES, condition=st.sampled_from([True, False, None]), seconds=st.integers(1, 70))
    def observe(self, code, condition, seconds):
        for _ in range(seconds):
            self.t += 1
            for each, history in self.history.items():
                history.append(condition if each == code else (history or [False])[-1])
                self.step(each, history)

    def step(self, code, history):
        was, of = self.machine.is_present(code), RULES[code]
        event = self.machine.observe(code, of, history[-1], self.t)
        change = event and event.change
        held = history[-of.delay - 1 :] == [True] * (of.delay + 1)
        gone = history[-of.clear_delay - 1 :] == [False] * (of.clear_delay + 1)
        assert (change == "raised") == (held and not was)
        assert (change in ("cleared", "latched")) == (gone and was)
        if change == "raised":
            self.unseen.add(code)
            self.pause[1].discard(code)

    @rule(code=CODES)
    def acknowledge(self, code):
        was = self.machine.is_present(code)
        self.machine.acknowledge(code)
        self.unseen.discard(code)
        assert (code in self.machine.alarms) == was, "it stays for as long as its cause does"

    @rule()
    def pause_audio(self):
        self.machine.pause_audio(self.t)
        self.pause = (self.t, set(self.unseen))

    @rule()
    def restart(self):
        adapter = TypeAdapter(AlarmMachine)
        self.machine = adapter.validate_json(adapter.dump_json(self.machine))

    @invariant()
    def only_physiological_alarms_latch_and_none_leaves_unseen(self):
        for code, of in RULES.items():
            if of.kind == "technical":
                assert (code in self.machine.alarms) == self.machine.is_present(code)
            elif code in self.unseen:
                assert code in self.machine.alarms

    @invariant()
    def what_sounds(self):
        for code in self.machine.alarms:
            paused = self.t - self.pause[0] < PAUSE_SECONDS and code in self.pause[1]
            wanted = code in self.unseen and self.machine.is_present(code) and not paused
            gives_way = RULES[code].kind == "technical" and self.history[code][-1] is None
            assert self.machine.sounds(code, self.t) == (wanted and not gives_way)


TestWard = Ward.TestCase


def test_a_clock_set_back_does_not_prolong_a_pause():
    machine = AlarmMachine()
    machine.pause_audio(10_000)
    assert [machine.pause_left(now) for now in (10_030, 10_120, 5_000)] == [90, 0, 0]
