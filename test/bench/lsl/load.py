"""Real liblsl outlets as a recorder's load. The first and last channel hold the sample's number.

Arguments: the streams as JSON, and the seconds to send for. It prints a line and waits for one,
both before and after sending.
"""

import json
import re
import sys
import time

import numpy as np
import pylsl


class Sender:
    def __init__(self, name, channels, rateHz, format, chunk):
        info = pylsl.StreamInfo(name, "Load", channels, rateHz, format, name)
        self.outlet = pylsl.StreamOutlet(info, max_buffered=30)
        self.rate_hz = rateHz
        self.block = (np.random.default_rng(1).normal(size=(chunk, channels)) * 1e3).astype(format)
        self.steps = np.arange(chunk)
        self.sent = 0

    def send_due(self, seconds):
        while self.sent + len(self.block) <= round(seconds * self.rate_hz):
            self.block[:, 0] = self.block[:, -1] = self.sent + self.steps
            # A chunk of one is stamped and sent alone, as push_sample does it, at less cost here.
            self.outlet.push_chunk(self.block)
            self.sent += len(self.block)


senders = [Sender(**stream) for stream in json.loads(sys.argv[1])]
duration_seconds = float(sys.argv[2])
port = re.search(r"<v4data_port>(\d+)", senders[0].outlet.get_info().as_xml())[1]
input(f"ready on {port}\n")
start_seconds = time.monotonic()
elapsed_seconds = 0
while elapsed_seconds < duration_seconds:
    time.sleep(0.0002)
    elapsed_seconds = min(time.monotonic() - start_seconds, duration_seconds)
    for sender in senders:
        sender.send_due(elapsed_seconds)
input(f"sent {json.dumps([sender.sent for sender in senders])}\n")
