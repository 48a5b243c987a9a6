"""Real liblsl, through pylsl. Each line in is a call as JSON, and each line out is its result.

Values travel as hexadecimal bytes: one text for all the numbers of a chunk, or one for each string.
"""

import ctypes
import json
import sys

import numpy as np
import pylsl

PATIENCE_SECONDS = 80
outlets, inlets = {}, {}


def publish(name, format="float32", channels=3, rate=100, chunk=0, desc=(), encoding="utf-8"):
    create = pylsl.lib.lib.lsl_create_streaminfo
    label = ctypes.c_char_p(name.encode(encoding))
    code = pylsl.lib.string2fmt[format]
    handle = create(label, b"EEG", channels, ctypes.c_double(rate), code, label)
    info = pylsl.StreamInfo(handle=handle)
    for key, value in desc:
        info.desc().append_child_value(key, value)
    outlets[name] = pylsl.StreamOutlet(info, chunk_size=chunk)


def close(name):
    del outlets[name]


def push(name, values, stamps):
    """With one number for `stamps`, liblsl stamps the first sample and leaves the rest out."""
    outlet = outlets[name]
    assert outlet.wait_for_consumers(PATIENCE_SECONDS)
    if isinstance(values, list):
        outlet.push_chunk([bytes.fromhex(text) for text in values], stamps)
    else:
        outlet.push_chunk(np.frombuffer(bytes.fromhex(values), outlet.np_dtype), stamps)


def find(query, minimum=1, seconds=PATIENCE_SECONDS):
    return sorted(info.name() for info in pylsl.resolve_bypred(query, minimum, seconds))


def listen(name, chunk=0):
    """Gives the full header, as liblsl understood it."""
    info = pylsl.resolve_byprop("name", name, 1, PATIENCE_SECONDS)[0]
    inlet = inlets[name] = pylsl.StreamInlet(info, max_chunklen=chunk, as_numpy=True)
    inlet.open_stream(PATIENCE_SECONDS)
    return inlet.info(PATIENCE_SECONDS).as_xml()


def pull(name, count):
    values, stamps = inlets[name].pull_chunk(PATIENCE_SECONDS, count)
    is_text = values.dtype == object
    return {
        "stamps": stamps.tolist(),
        "values": [text.hex() for text in values.flat] if is_text else values.tobytes().hex(),
    }


def correction(name):
    """time_correction, with the round trip that it rests on."""
    measure = pylsl.lib.lib.lsl_time_correction_ex
    measure.restype = ctypes.c_double
    remote, round_trip, code = ctypes.c_double(), ctypes.c_double(), ctypes.c_int()
    remote_at, round_trip_at, code_at = map(ctypes.byref, (remote, round_trip, code))
    patience = ctypes.c_double(PATIENCE_SECONDS)
    offset = measure(inlets[name].obj, remote_at, round_trip_at, patience, code_at)
    assert code.value == 0
    return {"offsetSeconds": offset, "roundTripSeconds": round_trip.value}


for line in sys.stdin:
    function, arguments = json.loads(line)
    print(json.dumps(globals()[function](**arguments)), flush=True)
