"""Print a bed's readings from `idos serve --lsl`: python subscribe_lsl.py BED"""

import sys

import pylsl

inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"IDOS {sys.argv[1]}")[0])
labels = inlet.info().get_channel_labels()
while True:
    sample, _ = inlet.pull_sample()
    print(dict(zip(labels, sample, strict=True)), flush=True)
