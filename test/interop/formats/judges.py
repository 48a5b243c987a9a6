"""Other people's readers, each giving {name: {"time", "data", "labels", ...}} for one of our files."""

import numpy as np

# Each reader imports its own library, since they are slow to load.


def labels_of(info):
    try:
        return [channel["label"][0] for channel in info["desc"][0]["channels"][0]["channel"]]
    except (TypeError, IndexError, KeyError):
        return None


def read_xdf(path):
    import pyxdf

    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {
        f"#{stream['info']['stream_id']}": {
            "name": stream["info"]["name"][0],
            "time": stream["time_stamps"],
            "data": stream["time_series"],
            "labels": labels_of(stream["info"]),
        }
        for stream in streams
    }


def read_h5(path):
    import h5py

    def values(dataset):
        is_text = h5py.check_string_dtype(dataset.dtype)
        return (dataset.asstr("utf-8") if is_text else dataset)[()]

    with h5py.File(path) as file:
        return {
            name: {**group.attrs, **{key: values(dataset) for key, dataset in group.items()}}
            for name, group in file.items()
        }


def read_mat(path):
    from scipy.io import loadmat

    def values(array):
        if array.dtype != object:
            return array
        return np.array(["".join(cell) for cell in array.flat], object).reshape(array.shape)

    file = loadmat(path)
    return {
        name: {
            "time": file[f"time_{name}"].ravel(),
            "data": values(file[f"data_{name}"]),
            "labels": values(file[f"labels_{name}"]).ravel(),
            "units": values(file[f"units_{name}"]).ravel(),
            "header": "".join(file[f"header_{name}"]),
        }
        for name in (key[len("data_") :] for key in file if key.startswith("data_"))
    }


def read_csv(path):
    import pandas as pd

    table = pd.read_csv(
        path,
        sep="\t" if path.endswith(".tsv") else ",",
        float_precision="round_trip",
        keep_default_na=False,
        na_values=["NaN"],
    )
    assert table.columns[0] == "time"
    channels = table.iloc[:, 1:]
    return {"": {"time": table["time"].values, "data": channels.values, "labels": list(channels)}}


def read_xlsx(path, max_rows=None):
    import openpyxl

    sheets = {}
    for sheet in openpyxl.load_workbook(path, read_only=True):
        cells = list(sheet.iter_rows(max_row=max_rows and min(max_rows + 1, sheet.max_row)))
        assert not any(cell.data_type == "f" for row in cells for cell in row), "a formula"
        titles, *rows = [[cell.value for cell in row] for row in cells]
        sheets[sheet.title] = {
            "time": [row[0] for row in rows],
            "data": [row[1:] for row in rows],
            "labels": titles[1:],
            "samples": sheet.max_row - 1,
        }
    return sheets


def read_edf(path):
    import mne

    raw = mne.io.read_raw(path, preload=True, verbose="error")
    notes = raw.annotations
    return {
        "": {
            "time": raw.times,
            "data": raw.get_data().T,
            "labels": raw.ch_names,
            "date": raw.info["meas_date"].isoformat(),
            "annotations": list(zip(notes.onset, notes.duration, notes.description)),
        }
    }


READERS = {
    "xdf": read_xdf,
    "xdfz": read_xdf,
    "h5": read_h5,
    "mat": read_mat,
    "csv": read_csv,
    "tsv": read_csv,
    "xlsx": read_xlsx,
    "edf": read_edf,
    "bdf": read_edf,
}


def read(path, *options):
    return READERS[path.rsplit(".", 1)[1]](path, *options)
