import pytest

from scripts.check_imports import violations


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
