"""Exports an XDF file the usual Python way: peers.py KIND IN FOLDER. None of these resamples."""

import resource
import sys
from pathlib import Path

import pyxdf

kind, source, folder = sys.argv[1], sys.argv[2], Path(sys.argv[3])
streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(source)[0]}
eeg, events = streams["EEG"], streams["Events"]
labels = [c["label"][0] for c in eeg["info"]["desc"][0]["channels"][0]["channel"]]

if kind == "csv":
    import pandas

    for name, stream, columns in [("EEG", eeg, labels), ("Events", events, ["marker"])]:
        table = pandas.DataFrame(stream["time_series"], stream["time_stamps"], columns)
        table.to_csv(folder / f"{name}.csv", index_label="time")
else:
    import mne

    mne.set_log_level("ERROR")
    info = mne.create_info(labels, float(eeg["info"]["nominal_srate"][0]), "eeg")
    raw = mne.io.RawArray(eeg["time_series"].T * 1e-6, info)
    onsets = events["time_stamps"] - eeg["time_stamps"][0]
    raw.set_annotations(mne.Annotations(onsets, 0, [row[0] for row in events["time_series"]]))
    if kind == "bids":
        import mne_bids

        path = mne_bids.BIDSPath(subject="01", task="test", root=folder)
        mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True)
    else:
        raw.export(folder / f"out.{kind}")

usage = resource.getrusage(resource.RUSAGE_SELF)
print("\nusage", usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
