"""Several servers on one broker: a server's CPU must follow its own beds, not the broker's."""

import asyncio
import sys

import uvloop

from benchmarks.load import observe
from benchmarks.ward.rig import running, until

FEW, MANY = 16, 64
MAX_RATIO = 1.25


async def server_cpu(taken: int, beds: int) -> float:
    async with running(beds, mqtt=True, taken=taken) as rig:
        if not await until(rig.is_level, 200):
            sys.exit("the ward does not start")
        await asyncio.sleep(15)  # the beds of others have had their history by now
        return (await observe(rig, f"{taken} of the broker's {beds} beds")).cpu["server"]


if __name__ == "__main__":
    sizes = (FEW, FEW), (FEW, MANY), (MANY, MANY)
    alone, sharing, whole = (uvloop.run(server_cpu(*size)) for size in sizes)
    print(
        f"Beside {FEW} beds alone: {sharing / alone:.2f} times the CPU for {FEW} of {MANY}, and "
        f"{whole / alone:.2f} times for all {MANY}"
    )
    sys.exit(sharing / alone > MAX_RATIO)
