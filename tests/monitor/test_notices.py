"""A screen finds the code and the parameters of each sentence that a bed gives it."""

from string import Formatter

from idos.monitor.alarms.limits import KINDS, NO_BEATS, Limits, describe
from idos.monitor.alarms.shown import alarm_params, limit_notice
from idos.monitor.alarms.table import ALARMS
from idos.monitor.notices import DETAILS, DOUBTS, WARNINGS, notice_of, say


def test_each_sentence_gives_back_its_code_and_parameters():
    for code, sentence in (DOUBTS | WARNINGS | DETAILS).items():
        params = {name: 1440 for _, name, _, _ in Formatter().parse(sentence) if name}
        notice = notice_of(say(code, **params), "other")
        assert (notice.code, notice.params) == (code, params)
        assert code not in ALARMS or ALARMS[code].rule.text == sentence
    assert notice_of("check {its} cable", "other").params == {"text": "check {its} cable"}


def test_alarms_and_suspended_limits_give_their_limit_and_variant():
    for code, limit in Limits().changed({"idos_low": {"value": 1e-5}}):
        notice = limit_notice(text := describe(code, limit))
        assert (notice.code, alarm_params(code, text)) == (code, {"limit": limit.value})
    lost = KINDS["hr_low"].sentence.format(limit=45) + NO_BEATS
    assert alarm_params("hr_low", lost) == {"limit": 45, "variant": "no_beats"}
    assert alarm_params("no_data", "No ECG data from the source") == {"variant": "ecg"}
    assert alarm_params("no_data", "No data from the source") == {}
