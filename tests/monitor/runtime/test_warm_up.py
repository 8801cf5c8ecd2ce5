import shutil
import subprocess
import sys

from idos.dsp.core import arrays, compiling

SCRIPT = """
import sys
from numba.core.dispatcher import Dispatcher
from idos.dsp import Processor
from idos.monitor.runtime.warm_up import warm_up
from tests.signals import simulate

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("idos.dsp")]
    kernels = [k for m in modules for k in vars(m).values() if isinstance(k, Dispatcher)]
    return sum(len(kernel.signatures) for kernel in kernels)

warm_up()
before = compiled()
eeg, ecg = simulate(400, faults="dropout@50-52,mains@100-120")
for size, rows in ((32, eeg), (7000, eeg), (32, eeg[:1]), (7000, eeg[:1])):
    processor = Processor(256, 256)
    for at in range(0, len(ecg), size):
        processor.feed(rows[:, at : at + size], ecg[at : at + size])
print(compiled() - before)
"""


def test_a_running_bed_compiles_nothing_more():
    assert (
        subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True).stdout
        == b"0\n"
    )


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache folder would go, which also stops root."""
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "one.py").write_text(
        "from idos.dsp.core.arrays import kernel\nprint(kernel(lambda x: x + 1)(1))"
    )
    homeless = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert subprocess.check_output([sys.executable, tmp_path / "one.py"], env=homeless) == b"2\n"


def test_a_change_in_another_file_makes_a_kernel_compile_again(tmp_path):
    core = tmp_path / "dsp/core"
    core.mkdir(parents=True)
    for module in (arrays, compiling):
        shutil.copy(module.__file__, core)
    header = "from .arrays import kernel\n"
    (core / "outer.py").write_text(
        f"{header}from .inner import inner\n@kernel\ndef outer(x): return inner(x)\n"
    )
    script = "from dsp.core.outer import outer; print(outer(1), len(outer.stats.cache_hits))"

    def result_and_hits(added):
        (core / "inner.py").write_text(f"{header}@kernel\ndef inner(x): return x + {added}\n")
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()

    assert [result_and_hits(added) for added in (1, 1, 20)] == [
        [b"2", b"0"],
        [b"2", b"1"],
        [b"21", b"0"],
    ]
    assert len(list(core.rglob("*.nbc"))) == 1
