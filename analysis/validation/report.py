"""Writing `validation.json` and `report.html`."""

from pathlib import Path

from ..measures.agreement import CLASSES, classes_of
from ..presentation.page import write_json, write_page
from .epochs import Figures
from .results import STAGE_NAMES

FORMAT_VERSION = 1


def write_validation(out: Path, figures: Figures) -> None:
    write_json(out / "validation.json", FORMAT_VERSION, figures)
    class_of = dict(zip(STAGE_NAMES, classes_of(STAGE_NAMES).tolist(), strict=True))
    write_page(
        out / "report.html",
        "validation/report.html.jinja",
        v=figures,
        stage_names=STAGE_NAMES,
        stages_by_class=[[s for s in class_of if class_of[s] == at] for at in range(len(CLASSES))],
    )
