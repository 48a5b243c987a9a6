"""Reads our BrainVision file with MNE, and writes two with pybv."""
import datetime
import json
import sys
from pathlib import Path

import mne
import numpy as np
from pybv import write_brainvision

path = Path(sys.argv[1])
raw = mne.io.read_raw_brainvision(path, verbose="error")
for name, (number_format, resolution) in {"floats": ("binary_float32", 1), "shorts": ("binary_int16", 0.5)}.items():
    write_brainvision(
        data=np.array([[1, 2, 3], [-4, -5, -6]]) * 1.0000001e-6, sfreq=126.5, ch_names=["Fz", "a,b"],
        fname_base=name, folder_out=path.parent, fmt=number_format, resolution=resolution,
        events=np.array([[2, 7]]), meas_date=datetime.datetime(2024, 5, 6, 7, 8, 9, tzinfo=datetime.UTC))
notes = raw.annotations
print(json.dumps({
    "rate": raw.info["sfreq"],
    "labels": raw.ch_names,
    "types": raw.get_channel_types(),
    "last": raw.get_data()[:, -1].tolist(),
    "measured": raw.get_data(reject_by_annotation="omit", verbose="error").shape[1],
    "annotations": list(zip(raw.time_as_index(notes.onset, use_rounding=True).tolist(), notes.description.tolist())),
    "codes": mne.events_from_annotations(raw, verbose="error")[1],
}))
