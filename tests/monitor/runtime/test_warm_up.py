import subprocess
import sys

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
