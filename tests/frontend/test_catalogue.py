"""Every code has its text in every language."""

import ast
import re
from typing import get_args

import pytest

from idos.dsp.eeg.quality import WORDS
from idos.dsp.timeline import UNKNOWN_REASONS
from idos.monitor import notices, refusals
from idos.monitor.alarms.limits import KINDS
from idos.monitor.alarms.table import ALARMS
from idos.monitor.config import Language
from idos.server.auth.roles import Role
from tests.frontend.catalogue import FRONTEND, TEXT

ENGLISH = TEXT["en"]
# No request of the nurse's screens can be refused for these reasons.
FOR_PROGRAMS = {
    *("method_not_allowed", "other_site", "other_host", "length_required", "unreadable_request"),
    *("unknown_field", "not_a_switch", "not_a_choice", "invalid"),
    *("no_such_period", "no_such_channel", "bad_span"),
}


def blanks(text):
    return [set(re.findall(r"\{(\w+)\}", form)) for form in text.split("|")]


def refusal_codes():
    """An error takes its code after its text. Scoring is not done on the nurse's screens."""
    files = [p for part in ("server", "monitor") for p in (FRONTEND.parent / part).rglob("*.py")]
    for path in files:
        if "Error(" not in (source := path.read_text("utf-8")) or path.stem.startswith("scor"):
            continue
        for call in ast.walk(ast.parse(source)):
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("Error"):
                texts = (str(a.value) for a in call.args[1:] if isinstance(a, ast.Constant))
                yield from (text for text in texts if re.fullmatch("[a-z_]+", text))
    yield from (*notices.REFUSALS, *refusals._WORDS)


@pytest.mark.parametrize("language", get_args(Language))
def test_a_language_has_every_code_with_the_same_blanks(language):
    assert TEXT[language].keys() == ENGLISH.keys()
    for code, text in TEXT[language].items():
        assert all(form == blanks(ENGLISH[code])[0] for form in blanks(text)), code
        assert bool(text) or (language, code) == ("en", "app.translation")


def test_every_code_of_the_server_has_its_text():
    """TypeScript checks the codes of readings, events and tasks against the server's records."""
    sent = {
        *(f"limit.{code}" if code in KINDS else f"alarm.{code}" for code in ALARMS),
        *(f"reason.{code}" for code in UNKNOWN_REASONS),
        *(f"role.{role}" for role in get_args(Role)),
        *(f"variant.{code}" for code in notices.DOUBTS),
        *(f"notice.{code}" for code in notices.WARNINGS | notices.DETAILS if code not in ALARMS),
        *(f"refusal.{code}" for code in refusal_codes() if code not in FOR_PROGRAMS),
    }
    assert sent - ENGLISH.keys() == set()
    for code, sentence in notices.SENTENCES.items():
        text = ENGLISH.get(f"notice.{code}") or ENGLISH.get(f"refusal.{code}", "")
        assert blanks(text)[0] <= set(re.findall(r"\{(\w+)", sentence)), code


def test_a_screen_and_a_pager_say_the_same_in_english():
    said = {f"alarm.{code}": row.rule.text for code, row in ALARMS.items() if code not in KINDS}
    said |= {f"limit.{c}": f"{k.label} {'over' if k.above else 'under'}" for c, k in KINDS.items()}
    said |= {f"fault.{code}": text for code, text in WORDS.items()}
    assert {code: ENGLISH[code] for code in said} == said


def test_the_pages_use_every_code_and_no_other():
    files = [p for p in FRONTEND.rglob("*.*") if p.suffix in (".js", ".html")]
    source = "".join(p.read_text("utf-8") for p in files if p.parent.name != "text")
    assert set(re.findall(r'data-(?:say|label)="(.+?)"', source)) <= ENGLISH.keys()
    families = tuple(re.findall(r"`(\w+\.\w*)\$\{", source))
    assert [c for c in ENGLISH if f'"{c}"' not in source and not c.startswith(families)] == []
