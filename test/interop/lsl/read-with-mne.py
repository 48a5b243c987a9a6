"""Prints how mne-lsl reads each named stream: a type and a power of ten for each channel's label."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import mne_lsl
from mne_lsl.lsl import StreamInlet, resolve_streams

PATIENCE_SECONDS = 80
mne_lsl.set_log_level("ERROR")


def read(name):
    inlet = StreamInlet(resolve_streams(PATIENCE_SECONDS, name=name)[0])
    inlet.open_stream(PATIENCE_SECONDS)
    # This is where StreamLSL gets its `info`.
    info = inlet.get_sinfo(PATIENCE_SECONDS).get_channel_info()
    types = info.get_channel_types()
    return name, {ch["ch_name"]: [kind, int(ch["unit_mul"])] for ch, kind in zip(info["chs"], types)}


with ThreadPoolExecutor(8) as pool:
    print(json.dumps(dict(pool.map(read, sys.argv[1:]))))
