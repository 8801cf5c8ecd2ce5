"""Print a bed's readings: python subscribe.py ws://127.0.0.1:8000/api/v1/beds/1/stream"""

import json
import sys

from websockets.sync.client import connect

with connect(sys.argv[1]) as stream:
    for message in map(json.loads, stream):
        if message["type"] == "reading":
            print(message["seq"], message["time"], message["idos"], flush=True)
