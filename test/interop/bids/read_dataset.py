"""Reads every run of a dataset with MNE-BIDS and pandas, beside what pyxdf reads from its source."""
import json
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pyxdf
from mne_bids import BIDSPath, read_raw_bids

mne.set_log_level("error")
ROOT = Path(sys.argv[1])


def rising(times, values):
    """Where a square wave crosses its middle."""
    low, high = np.nanpercentile(values, [20, 80])
    level = (low + high) / 2
    at = np.flatnonzero((values[:-1] < level) & (values[1:] >= level))
    return times[at] + (level - values[at]) / (values[at + 1] - values[at]) * (times[1] - times[0])


def flashes(raw):
    """The light sensor's first sample above a level, after 300 ms below it."""
    values, rate = raw.get_data([0])[0] * 1e6, raw.info["sfreq"]
    above = np.flatnonzero(values >= 216000)
    at = above[1:][np.diff(above) > 0.3 * rate]
    return (at - (values[at] - 216000) / (values[at] - values[at - 1])) / rate


def source_of(streams, name, width):
    return next(s for s in streams if s["info"]["name"] == [name] and len(s["time_stamps"])
                and s["time_series"].shape[1] == width)


def eeg_of(subject, streams):
    path = BIDSPath(root=ROOT, subject=subject, task="test", datatype="eeg", suffix="eeg", extension=".vhdr")
    raw = read_raw_bids(path)
    timing = json.loads(path.fpath.with_suffix(".json").read_text("utf8"))["Timing"]
    source = source_of(streams, timing["Stream"], len(raw.ch_names))
    picks, rate = mne.pick_types(raw.info, eeg=True), raw.info["sfreq"]
    data = raw.get_data(picks, reject_by_annotation="omit").T * 1e6
    original = source["time_series"][:, picks]
    if "truncated" in subject:  # pyxdf gives up the chunk that was cut, and we keep its whole samples.
        data = data[:len(original)]
    notes = raw.annotations
    is_gap = notes.description == "BAD_gap"
    texts = [" | ".join(map(str, row)).strip() for s in streams if s["info"]["type"][0] not in ("EEG", "Data", "signal")
             and (s["info"]["channel_format"] == ["string"] or s["info"]["type"] == ["Markers"]) for row in s["time_series"]]
    stamps = np.sort(np.concatenate([[]] + [s["time_stamps"] for s in streams
                                            if s["info"]["channel_format"] == ["string"] or s["info"]["type"] == ["Markers"]]))
    onsets = stamps - source["time_stamps"][0]
    nearest = [np.abs(onsets - onset).min() for onset in notes.onset[~is_gap]]
    if subject in ("lightweight", "heavyweight"):
        raw.set_montage("standard_1020")
    return {
        "types": raw.get_channel_types(),
        "rate": rate,
        "date": raw.info["meas_date"] and raw.info["meas_date"].isoformat(),
        "placement": timing["Placement"],
        "isExact": data.shape == original.shape and bool(np.allclose(data, original, rtol=2e-7, atol=0)),
        "meanError": float(np.max(np.abs(data.mean(0) - original.mean(0)) / (original.std(0) + 1e-9))),
        "spread": float(np.median((data.std(0) + 1e-9) / (original.std(0) + 1e-9))),
        "markers": notes.onset[~is_gap].tolist(),
        "texts": notes.description[~is_gap].tolist(),
        "unknownTexts": sorted(set(notes.description[~is_gap]) - set(texts)),
        "markersInSource": int(np.sum((onsets >= 0) & (onsets <= raw.duration + 1e-9))),
        "markerErrorMs": 1000 * max(nearest, default=0),
        "gaps": np.c_[notes.onset[is_gap], notes.duration[is_gap]].tolist(),
        "edges": (flashes(raw) if subject.startswith("unicorn") else rising(raw.times, raw.get_data(["T7"])[0])).tolist()
        if subject.startswith(("unicorn", "edge")) else [],
    }


def physio_of(path, streams):
    facts = json.loads(Path(str(path).replace(".tsv.gz", ".json")).read_text("utf8"))
    table = pd.read_csv(path, sep="\t", names=facts["Columns"], na_values="n/a")
    times = facts["StartTime"] + np.arange(len(table)) / facts["SamplingFrequency"]
    column = next(name for name in facts["Columns"] if name != "timestamp")
    values = table[column].to_numpy()
    errors = [abs(np.nanmean(values) - np.nanmean(channel)) / (np.nanstd(channel) + 1e-4 * abs(np.nanmean(channel)) + 1e-9)
              for s in streams if s["info"]["name"] == [facts["Timing"]["Stream"]] and len(s["time_stamps"])
              for channel in s["time_series"].T.astype(float) if np.isfinite(channel).any()]
    return {"columns": facts["Columns"], "meanError": float(min(errors)),
            "edges": rising(times, values).tolist() if "sub-edge" in path.name else []}


runs = {}
for folder in sorted(ROOT.glob("sub-*")):
    subject = folder.name[4:]
    streams, _ = pyxdf.load_xdf(next((ROOT / "sourcedata" / folder.name).glob("*.xdf")), dejitter_timestamps=False)
    runs[subject] = {
        "eeg": eeg_of(subject, streams) if (folder / "eeg").exists() else None,
        "physio": {path.name.split("recording-")[1].split("_")[0]: physio_of(path, streams)
                   for path in folder.glob("*/*task-test*_physio.tsv.gz")},
    }
print(json.dumps(runs))
