"""Prints what the judges read from each file. What JSON cannot hold is tagged, for judge.ts."""

import json
import math
import sys

import numpy as np
from judges import read


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": json.dumps(value)}
    if isinstance(value, int) and abs(value) > 2**53:
        return {"int": str(value)}
    return value


def described(stream):
    return {**stream, "dtype": str(getattr(stream["data"], "dtype", ""))}


def read_argument(argument):
    path, _, max_rows = argument.partition("?rows=")
    streams = read(path, int(max_rows)) if max_rows else read(path)
    return {name: described(stream) for name, stream in streams.items()}


print(json.dumps(plain([read_argument(argument) for argument in sys.argv[1:]])))
