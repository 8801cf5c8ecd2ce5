import re
from dataclasses import fields
from pathlib import Path

import pytest

from idos.dsp import Epoch, Reading

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/researcher.md").read_text(), re.S)
    exec(example, {})
    assert float(capsys.readouterr().out.split()[0]) > 1


def test_every_field_is_described():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/messages.md").read_text()))
    assert {field.name for field in (*fields(Reading), *fields(Epoch))} <= named


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_every_hazard_names_a_test_that_exists():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/hazards.md").read_text())
    assert named
    assert [name for name in named if f"def {name}(" not in source] == []
