import json
import re
from pathlib import Path

FRONTEND = Path(__file__).parents[2] / "frontend"


def _read(path):
    entries = re.findall(r'^  "([\w.-]+)":\s+(".*"),$', path.read_text("utf-8"), re.MULTILINE)
    return {code: json.loads(text) for code, text in entries}


TEXT = {path.stem: _read(path) for path in sorted((FRONTEND / "text").glob("*.js"))}
