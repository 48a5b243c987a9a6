"""`send N` opens N outlets in turn, and prints how long each waited for its first consumer.
`receive` connects to every outlet as soon as liblsl's continuous resolver shows it.
"""

import json
import random
import sys
import time

import pylsl


def outlet_named(name):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))


def send(count):
    first, outlets, waits = outlet_named("first"), [], []
    first.wait_for_consumers(60)
    print("ready", flush=True)
    input()
    for index in range(count):
        time.sleep(random.random())
        outlet = outlet_named(f"script-{index}")
        started = time.monotonic()
        outlets.append(outlet)
        outlet.wait_for_consumers(60)
        waits.append(time.monotonic() - started)
    print("waits", json.dumps(waits), flush=True)


def receive():
    resolver, inlets = pylsl.ContinuousResolver(), {}
    while True:
        for info in resolver.results():
            if info.uid() not in inlets:
                inlets[info.uid()] = pylsl.StreamInlet(info)
                inlets[info.uid()].open_stream()
        time.sleep(0.005)


send(int(sys.argv[2])) if sys.argv[1] == "send" else receive()
