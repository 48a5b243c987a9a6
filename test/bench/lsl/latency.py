"""One end of pylsl's side in latency.bench.ts: ROLE NAME CHANNELS COUNT PAUSE_MS."""

import json
import sys
import time

import pylsl

role, name = sys.argv[1:3]
channels, count, pause_ms = map(int, sys.argv[3:])

if role == "send":
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Test", channels, 0, "float32", name))
    sample = [0.0] * channels
    while True:
        time.sleep(pause_ms / 1000)
        outlet.push_sample(sample, pylsl.local_clock())

inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0])
delays_seconds = []
while len(delays_seconds) < count:
    _, stamp_seconds = inlet.pull_sample()
    delays_seconds.append(pylsl.local_clock() - stamp_seconds)
print("delays", json.dumps(delays_seconds))
