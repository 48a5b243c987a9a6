"""Prints each channel's median RMS from 5 to 40 Hz in one stream, by pyxdf and SciPy."""

import json
import sys

import numpy as np
import pyxdf
from scipy.signal import spectrogram

path, name, size = sys.argv[1], sys.argv[2], int(sys.argv[3])
(stream,), _ = pyxdf.load_xdf(path, select_streams=[{"name": name}])
hz, _, density = spectrogram(
    stream["time_series"].astype(float).T,
    stream["info"]["effective_srate"],
    window="hann",
    nperseg=size,
    noverlap=0,
    detrend="linear",
)
rms = np.sqrt(density[:, (hz >= 5) & (hz <= 40)].sum(axis=1) * hz[1])
print(json.dumps(np.median(rms, axis=1).tolist()))
