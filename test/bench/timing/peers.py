"""Dejitters stamps with the real liblsl and pyxdf: peers.py FOLDER RATE.

Reads FOLDER/in.xdf, and writes liblsl.f64 and pyxdf.f64 beside it.
"""
import sys
import uuid

import numpy as np
import pylsl
import pyxdf

CHUNK = 4096


def load(path, dejitter):
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=dejitter)
    return streams[0]["time_stamps"]


def through_liblsl(stamps, rate):
    name = str(uuid.uuid4())
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 1, rate, "float32", name))
    (found,) = pylsl.resolve_byprop("name", name, timeout=30)
    inlet = pylsl.StreamInlet(found, processing_flags=pylsl.proc_dejitter)
    inlet.open_stream(timeout=30)
    outlet.wait_for_consumers(30)
    smoothed = []
    for first in range(0, len(stamps), CHUNK):
        chunk = stamps[first : first + CHUNK]
        outlet.push_chunk(np.zeros((len(chunk), 1), np.float32), chunk.tolist())
        _, pulled = inlet.pull_chunk(timeout=30, max_samples=len(chunk))
        assert len(pulled) == len(chunk)
        smoothed.extend(pulled)
    return np.array(smoothed)


folder, rate = sys.argv[1], float(sys.argv[2])
path = f"{folder}/in.xdf"
load(path, True).tofile(f"{folder}/pyxdf.f64")
through_liblsl(load(path, False), rate).tofile(f"{folder}/liblsl.f64")
