"""What SciPy, PyWavelets and NeuroKit2 make of signals. Usage: judge.py QUESTIONS.json"""

import json
import sys

import numpy as np
from scipy import ndimage, signal


def centred(x, kernel):
    return signal.convolve(np.pad(x, len(kernel) // 2, mode="reflect"), kernel, mode="valid")


def recursive(x, b, a):
    return signal.lfilter(b, a, x, zi=signal.lfilter_zi(b, a) * x[0])[0]


def notch(x, rate, hz):
    return recursive(x, *signal.iirnotch(hz, 30, fs=rate))


def notch_delay(_, rate, hz):
    return signal.group_delay(signal.iirnotch(hz, 30, fs=rate), w=[0], fs=rate)[1] / rate


def band(x, rate, low_taps, low_hz, high_taps, high_hz):
    below = lambda taps, hz: centred(x, signal.firwin(taps, hz, fs=rate))
    return below(high_taps, high_hz) - below(low_taps, low_hz)


def decimate(x, _, factor):
    return signal.decimate(x, factor, ftype="fir")


def gsr(x, rate):
    whole = centred(x, signal.firwin(31, 1, fs=rate))[::25]
    return np.array([whole, ndimage.grey_opening(whole, size=101, mode="mirror")])


def wavelet_bands(x, _, levels):
    import pywt

    return np.array(pywt.swt(x, "sym4", level=levels, trim_approx=True)[::-1])


def wavelet_sum(bands, _):
    import pywt

    return pywt.iswt(list(bands[::-1]), "sym4")


def beats(x, rate, kind):
    import neurokit2 as nk

    if kind == "PPG":
        return nk.ppg_findpeaks(nk.ppg_clean(x, rate), rate)["PPG_Peaks"]
    return nk.ecg_findpeaks(nk.ecg_clean(x, rate), rate)["ECG_R_Peaks"]


def variability(places, rate):
    import neurokit2 as nk

    return nk.hrv_time(places, rate)[["HRV_RMSSD", "HRV_SDNN"]].to_numpy()[0]


def simulated_ppg(_, rate, bpm):
    """The signal, and its beats."""
    import neurokit2 as nk

    x = nk.ppg_simulate(60, rate, bpm, random_state=bpm)
    return [x, beats(x, rate, "PPG")]


def answer(name, x, *rest):
    return globals()[name](np.array(x, dtype=float), *rest)


with open(sys.argv[1]) as file:
    print(json.dumps([answer(*question) for question in json.load(file)], default=np.ndarray.tolist))
