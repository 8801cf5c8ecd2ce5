"""Every accuracy figure in docs/reference/figures.md. Name parts to run only those."""

import sys

from benchmarks import (
    artefacts,
    beats,
    nights,
    quality_rules,
    recordings,
    simulator,
    transients,
    variability,
)
from benchmarks.state import report as state
from benchmarks.state import sampling

PARTS = {
    "state": state.report,
    "sampling": sampling.report,
    "artefacts": artefacts.report,
    "quality_rules": quality_rules.report,
    "beats": beats.report,
    "variability": variability.report,
    "nights": nights.report,
    "transients": transients.report,
    "simulator": simulator.report,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no part is called {', '.join(unknown)}. Parts: {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name](recordings.folder())
