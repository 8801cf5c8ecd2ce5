"""Speed and accuracy, each measured by one command: `python -m benchmarks.NAME`."""
