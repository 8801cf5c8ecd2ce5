"""Print every bed's readings: python subscribe_mqtt.py HOST PORT, with $RESEARCH_PASSWORD set.

It needs: pip install aiomqtt
"""

import asyncio
import json
import os
import sys

import aiomqtt


async def main(host: str, port: int, password: str) -> None:
    async with aiomqtt.Client(host, port, username="research", password=password) as client:
        await client.subscribe("idos/v1/+/reading", qos=1)
        async for message in client.messages:
            reading = json.loads(message.payload)
            print(reading["bed"], reading["seq"], reading["state"], flush=True)


asyncio.run(main(sys.argv[1], int(sys.argv[2]), os.environ["RESEARCH_PASSWORD"]))
