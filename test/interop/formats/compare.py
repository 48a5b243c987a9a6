"""Compares our conversions of real XDF files with what pyxdf reads from the originals.

The argument is a JSON file: [{original, damaged, outputs: {extension: [paths]}}].
It prints the faults found.
"""

import json
import sys

import mne
import numpy as np
from judges import read

# Two sound fits of the clock offsets differ by less than this.
TIME_TOLERANCE_SECONDS = 2e-4
XLSX_ROWS = 500


def same_values(got, truth):
    if isinstance(truth, list):
        return [["" if cell is None else str(cell) for cell in row] for row in got] == truth
    got = np.array(got, dtype=float).reshape(truth.shape)
    return np.array_equal(got, truth.astype(float), equal_nan=True)


def faults_of(got, truth, max_rows, damaged):
    time, data = truth["time"][:max_rows], truth["data"][:max_rows]
    # pyxdf drops all of a chunk that is cut, and we keep its whole samples.
    extra = got.get("samples", len(got["time"])) - len(truth["time"])
    if extra < 0 or (extra > 0 and not damaged):
        yield "the number of samples"
    elif len(time) > 0:
        error = np.abs(np.array(got["time"][: len(time)]) - time).max()
        if error > TIME_TOLERANCE_SECONDS:
            yield f"times, by {error} s"
        if not same_values(got["data"][: len(time)], data):
            yield "values"
    if truth["labels"] and all(truth["labels"]) and list(got["labels"]) != truth["labels"]:
        yield f"labels {got['labels']}"


def edf_faults(path, truths):
    raw = mne.io.read_raw(path, verbose="error")
    with open(path, "rb") as file:
        start = float(file.read(168).split(b"first_stamp=")[1])
    notes = raw.annotations
    for truth in truths:
        if not isinstance(truth["data"], list):
            continue
        for seconds, cells in zip(truth["time"], truth["data"]):
            if not 0 < seconds - start < raw.times[-1]:
                continue
            near = np.abs(notes.onset + start - seconds) < TIME_TOLERANCE_SECONDS
            if " | ".join(cells) not in notes.description[near]:
                yield f"the marker {cells}"
    if not np.isfinite(raw.get_data(stop=1000)).all():
        yield "values"


def compare(original, damaged, outputs):
    truths = list(read(original).values())
    for extension, paths in outputs.items():
        if extension in ("edf", "bdf"):
            yield from (f"{paths[0]}: {fault}" for fault in edf_faults(paths[0], truths))
            continue
        max_rows = XLSX_ROWS if extension == "xlsx" else None
        files = [read(path, max_rows) if max_rows else read(path) for path in paths]
        streams = [stream for file in files for name, stream in file.items() if name != "Settings"]
        for got, truth in zip(streams, truths, strict=True):
            for fault in faults_of(got, truth, max_rows, damaged):
                yield f"{paths[0]}, {truth['name']}: {fault}"


with open(sys.argv[1], encoding="utf-8") as jobs:
    print(json.dumps([fault for job in json.load(jobs) for fault in compare(**job)]))
