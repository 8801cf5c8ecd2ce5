"""The public surface as lines of text, one for each promise.

To record additions: python -m tests.public.surface
A line may be added, but never changed or removed.
"""

import inspect
import json
from itertools import islice
from pathlib import Path
from typing import get_args

import typer.main

import idos.analysis
import idos.client
import idos.dsp
from idos.cli.main import app
from idos.monitor.alarms.table import ALARMS
from idos.monitor.config import BedConfig, Ward
from idos.monitor.exports import lsl_outlet
from idos.monitor.messages import Topic
from idos.server.streams import client as sockets
from idos.server.streams import routes as stream
from tests.serving import Server, messages

PROMISED = Path(__file__).with_name("surface.txt")
BED = "1=sim:?history=60&speed=30"


def parameters(name, function):
    yield name
    for at, p in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else f"at {at}"
        yield f"{name}({p.name}) {place}" + (f" = {p.default!r}" * (p.default is not p.empty))


def python():
    for module in (idos.dsp, idos.analysis, idos.client):
        for name in module.__all__:
            yield from parameters(f"python {module.__name__}.{name}", getattr(module, name))
    for name, member in vars(idos.dsp.Processor).items():
        if not name.startswith("_"):
            name = f"python idos.dsp.Processor.{name}"
            yield from parameters(name, member) if callable(member) else [name]


def commands(command=None, name="command idos"):
    command = command or typer.main.get_command(app)
    yield name
    for p in command.params:
        yield f"{name} {p.opts[0]}" + " required" * p.required + " repeatable" * p.multiple
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def shape(name, schema):
    """References are named, and are listed by themselves."""
    if "$ref" in schema:
        yield f"{name}: {schema['$ref'].rpartition('/')[2]}"
    for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{name} = {json.dumps(value)}"
    if "type" in schema and not schema.keys() & {"enum", "const", "properties"}:
        yield f"{name}: {schema['type']}"
    for inner in schema.get("anyOf", ()):
        yield from shape(name, inner)
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            yield from shape(f"{name}[]", schema[key])
    for key, inner in schema.get("properties", {}).items():
        yield from shape(f"{name}.{key}", inner)


def routes(server):
    description = server.http.get("/openapi.json").json()
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            name = f"route {method.upper()} {path}"
            yield from (f"{name} {p['in']} {p['name']}" for p in operation.get("parameters", ()))
            body = operation.get("requestBody", {}).get("content", {}).get("application/json")
            if body and "$ref" in body["schema"]:
                yield from shape(f"{name} takes", body["schema"])
            for code, response in operation["responses"].items():
                if code < "300":
                    yield f"{name} {code}"
                    answer = response.get("content", {}).get("application/json", {})
                    yield from shape(f"{name} gives", answer.get("schema", {}))
    for name, schema in description["components"]["schemas"].items():
        yield from shape(f"schema {name}", schema)
    for route in stream.router.routes:
        yield f"route WS {route.path}"
        yield from (f"route WS {route.path} query {p.alias}" for p in route.dependant.query_params)


def streams(server):
    unseen = set(get_args(Topic))
    with server.stream(f"topics={','.join(unseen)}") as socket:
        for message in islice(messages(socket), 10_000):
            unseen.discard(message["type"])
            yield from (f"message {message['type']}.{key}" for key in message)
            if not unseen:
                break
    metrics = server.http.get("/metrics").text.splitlines()
    yield from (f"metric {line[7:]}" for line in metrics if line.startswith("# TYPE idos"))


def names():
    yield from (f"alarm {code}" for code in ALARMS)
    yield from (f"close {n} {v}" for n, v in vars(sockets).items() if type(v) is int and v > 4000)
    yield from (f"lsl channel {at} {name}" for at, name in enumerate(lsl_outlet.NUMBERS))
    yield from (f"ward.toml {key}" for key in Ward.model_fields)
    yield from (f"ward.toml beds.{key}" for key in BedConfig.model_fields)


def surface(server):
    return {*python(), *commands(), *routes(server), *streams(server), *names()}


if __name__ == "__main__":
    with Server(BED) as running:
        lines = surface(running).union(PROMISED.read_text("utf-8").splitlines())
    PROMISED.write_text("\n".join(sorted(lines)) + "\n", "utf-8")
