import pytest

from scripts.check_imports import circles, violations


@pytest.mark.parametrize(
    ("layer", "line", "allowed"),
    [
        ("monitor", "from ..dsp.eeg.idos import IdosIndex", True),
        ("dsp", "from . import idos", True),
        ("monitor", "from ..server import app", False),
        ("monitor", "from .. import analysis", False),
        ("hardware", "import idos.dsp", False),
        ("hardware", "import dsp", False),
        ("dsp", "def f():\n    import time", False),
    ],
)
def test_the_check_knows_right_from_wrong(tmp_path, layer, line, allowed):
    (tmp_path / layer).mkdir()
    (tmp_path / layer / "module.py").write_text(line)
    assert (list(violations(tmp_path)) == []) == allowed


def test_a_circle_is_found_also_inside_a_function(tmp_path):
    (tmp_path / "monitor").mkdir()
    (tmp_path / "monitor/a.py").write_text("from .b import name")
    assert not list(circles(tmp_path))
    (tmp_path / "monitor/b.py").write_text("def f():\n    from . import a")
    assert "idos.monitor.a" in next(circles(tmp_path))
