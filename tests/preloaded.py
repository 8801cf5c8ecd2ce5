"""What the process that `tests.forking` forks from has loaded."""

from importlib import import_module

from idos.cli import process

process.import_quickly()
for name in ("cli.main", "cli.starting", "server.running", "server.app"):
    import_module(f"idos.{name}")
import_module("idos.monitor.runtime.warm_up").warm_up()
process.settle()
