"""What the staff do in the tutorial's trial: python examples/trial/staff.py URL"""

import random
import sys
import time
from pathlib import Path

import httpx

RASS_AT = {"23:10": (-2, -1, 0), "23:25": (-2, -1)}

random.seed(1)
patiently = httpx.HTTPTransport(retries=8)  # the server may still be starting
ward = httpx.Client(base_url=f"{sys.argv[1]}/api/v1", transport=patiently, timeout=60)


def wait_for(bed: str, *statuses: str) -> None:
    while not any(b["name"] == bed and b["status"] in statuses for b in ward.get("beds").json()):
        time.sleep(0.2)


def enter(bed: str, name: str, value: float, clock: str) -> None:
    entry = {"name": name, "value": value, "time": f"2026-01-05T{clock}+01:00"}
    ward.post(f"beds/{bed}/values", json=entry).raise_for_status()


arms = dict.fromkeys("2468", "control") | dict.fromkeys("13579", "guided")
lines = ["pseudonym,group", *(f"P{bed},{arm}" for bed, arm in arms.items())]
Path("groups.csv").write_text("\n".join(lines) + "\n")

for bed, arm in arms.items():
    wait_for(bed, "running", "ended")
    enrolment = {"pseudonym": f"P{bed}", "blinded": arm == "control"}
    ward.patch(f"beds/{bed}/recording", json=enrolment).raise_for_status()
print("All are enrolled. Waiting for the morning.")

for bed in arms:
    wait_for(bed, "ended")
    for clock, scores in RASS_AT.items():
        enter(bed, "rass", random.choice(scores), clock)
    for item in range(1, 6):
        enter(bed, f"rcsq_{item}", random.randrange(30, 90, 10), "23:29")
    ward.delete(f"beds/{bed}/recording").raise_for_status()
