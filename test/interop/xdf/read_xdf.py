"""Prints what pyxdf makes of each file, as JSON."""

import json
import logging
import sys
import warnings

import pyxdf


class Collector(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.messages = []

    def emit(self, record):
        self.messages.append(record.getMessage())


def describe(stream):
    footer = stream.get("footer", {}).get("info", {})
    return {
        "name": stream["info"]["name"][0],
        "desc": stream["info"]["desc"][0],
        "footerCount": int(footer["sample_count"][0]) if footer else None,
        "offsets": stream["clock_values"],
        "stamps": stream["time_stamps"].tolist(),
        "values": [row[0] if isinstance(row[0], str) else row[0].item() for row in stream["time_series"]],
    }


def read(path):
    collector = Collector()
    logging.getLogger("pyxdf").addHandler(collector)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pyxdf.load_xdf(path)
    said = collector.messages + [str(warning.message) for warning in caught]
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {"warnings": said, "streams": [describe(stream) for stream in streams]}


print(json.dumps([read(path) for path in sys.argv[1:]]))
