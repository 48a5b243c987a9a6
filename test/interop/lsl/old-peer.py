"""An old liblsl, called as peer.py is. It goes to the library that pylsl has loaded, since the old
wrappers leave out int64 and strings that hold a zero byte.
"""

import json
import sys
from ctypes import byref, c_char_p, c_double, c_int, c_uint32, c_void_p, create_string_buffer
from ctypes import string_at

from pylsl import pylsl

PATIENCE_SECONDS = 80
lib = pylsl.lib
lib.lsl_pull_sample_v.restype = lib.lsl_pull_sample_buf.restype = c_double
outlets, inlets = {}, {}


def settings():
    """From an outlet, which sends nothing to anybody."""
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("settings"))
    lib.lsl_get_info.restype = c_void_p
    info = pylsl.StreamInfo(handle=lib.lsl_get_info(outlet.obj))
    return {"version": pylsl.library_version(), "sessionId": info.session_id()}


def publish(name, format, channels):
    outlets[name] = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Test", channels, 0, format, name))


def has_consumers(name):
    return outlets[name].have_consumers()


def push(name, values, stamps):
    outlet = outlets[name]
    assert outlet.wait_for_consumers(PATIENCE_SECONDS)
    size = len(values) // len(stamps)
    for index, stamp in enumerate(stamps):
        row = values[index * size : (index + 1) * size]
        if isinstance(row, list):
            texts = [bytes.fromhex(text) for text in row]
            data, lengths = (c_char_p * size)(*texts), (c_uint32 * size)(*map(len, texts))
            code = lib.lsl_push_sample_buft(outlet.obj, data, lengths, c_double(stamp))
        else:
            code = lib.lsl_push_sample_vt(outlet.obj, bytes.fromhex(row), c_double(stamp))
        assert code == 0


def listen(name):
    inlets[name] = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, 1, PATIENCE_SECONDS)[0])
    inlets[name].open_stream(PATIENCE_SECONDS)


def pull(name, count, row_bytes):
    inlet, stamps, values, code = inlets[name], [], [], c_int()
    waiting = (c_double(PATIENCE_SECONDS), byref(code))
    for _ in range(count):
        if row_bytes:
            row = create_string_buffer(row_bytes)
            stamps.append(lib.lsl_pull_sample_v(inlet.obj, row, row_bytes, *waiting))
            values.append(row.raw.hex())
        else:
            size = inlet.channel_count
            texts, lengths = (c_void_p * size)(), (c_uint32 * size)()
            stamps.append(lib.lsl_pull_sample_buf(inlet.obj, texts, lengths, size, *waiting))
            values += [string_at(*text).hex() for text in zip(texts, lengths)]
        assert code.value == 0
    return {"stamps": stamps, "values": "".join(values) if row_bytes else values}


for line in sys.stdin:
    function, arguments = json.loads(line)
    print(json.dumps(globals()[function](**arguments)), flush=True)
