"""Writes frontend/lib/records.js: run `python -m tests.frontend.record_types`.

TypeScript then checks the pages against the records that the server really sends.
"""

import json
import re
from pathlib import Path
from unittest.mock import Mock

from idos.server.app import create_app

LIB = Path(__file__).parents[2] / "frontend" / "lib"
RECORDS = LIB / "records.js"
HEADER = (
    "/** The server's records. Made by `python -m tests.frontend.record_types`: do not edit. */"
)


def type_of(schema):
    """Of a JSON schema. Each record that it refers to is named, not spelled out."""
    match schema:
        case {"$ref": path}:
            return path.rpartition("/")[2]
        case {"anyOf": choices}:
            return " | ".join(map(type_of, choices))
        case {"const": value}:
            return json.dumps(value)
        case {"enum": values}:
            return " | ".join(map(json.dumps, values))
        case {"prefixItems": items}:
            return f"[{', '.join(map(type_of, items))}]"
        case {"items": item}:
            return f"Array<{type_of(item)}>"
        case {"additionalProperties": dict(value)}:
            return f"Record<string, {type_of(value)}>"
        case {"type": "integer" | "number"}:
            return "number"
        case {"type": "string" | "boolean" | "null" as name}:
            return name
    raise ValueError(f"no JavaScript type is known for {schema}")


def typedef(name, schema):
    """The server sends every field, also one that has its default value."""
    fields = [f" * @property {{{type_of(s)}}} {field}" for field, s in schema["properties"].items()]
    return "\n".join(["/**", f" * @typedef {{object}} {name}", *fields, " */"])


def records_text():
    """The records that types.js names, and those inside them."""
    schemas = create_app(Mock()).openapi()["components"]["schemas"]
    names = re.findall(r"\bServer\.(\w+)", (LIB / "types.js").read_text())
    for name in names:
        inside = re.findall(r"#/components/schemas/([^\"]+)", json.dumps(schemas[name]))
        names += [each for each in inside if each not in names]
    typedefs = [typedef(name, schemas[name]) for name in sorted(set(names))]
    return "\n\n".join([HEADER, *typedefs, "export {};\n"])


if __name__ == "__main__":
    RECORDS.write_text(records_text())
