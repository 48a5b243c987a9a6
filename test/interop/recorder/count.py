"""Publishes counting streams through liblsl: one for each format that is named."""

import itertools
import sys
import time

import pylsl

RATE_HZ = 50


def outlet_for(channel_format):
    # Names as users give them, with what XML cannot hold as it is.
    info = pylsl.StreamInfo(f"{channel_format} <&\x1b>", "EEG", 2, RATE_HZ, channel_format, channel_format)
    info.desc().append_child_value("unit", "µV")
    info.desc().append_child_value("vendor:model", "7")
    return pylsl.StreamOutlet(info)


outlets = {channel_format: outlet_for(channel_format) for channel_format in sys.argv[1:]}
start = pylsl.local_clock()
print("ready")
for index in itertools.count():
    due = start + index / RATE_HZ
    time.sleep(max(due - pylsl.local_clock(), 0))
    for channel_format, outlet in outlets.items():
        value = str(index % 100) if channel_format == "string" else index % 100
        outlet.push_sample([value, value], due)
