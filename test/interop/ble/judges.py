"""muselsl's and polar-python's parsers, on the notifications of a JSON file."""
import importlib
import json
import sys
import types
from pathlib import Path

PEERS = Path(__file__).resolve().parents[3] / ".venv" / "ble-parsers"
sys.path.insert(0, str(PEERS))


def load(name):
    """Only the parsers are wanted, so the packages' own imports of Bluetooth stacks are skipped."""
    top = name.split(".")[0]
    package = sys.modules.setdefault(top, types.ModuleType(top))
    package.__path__ = [str(PEERS / top)]
    for unused in ("pygatt", "muselsl.backends"):
        sys.modules.setdefault(unused, types.ModuleType(unused))
    return importlib.import_module(name)


def polar(notifications):
    frames = load("polar_python.parsers.polar")
    rates = load("polar_python.parsers.hr")
    rows = {"main": [], "acceleration": [], "sensor-rate": [], "intervals": []}
    for lane, data in notifications:
        if lane == 0:
            reading = rates.parse_hr_data(data)
            rows["sensor-rate"].append([reading.heartrate])
            rows["intervals"] += [[ms] for ms in reading.rr_intervals]
        elif lane == 3:
            frame = frames.parse_polar_data(data, lambda _: 1.0)
            if data[0] == 2:
                rows["acceleration"] += [[milli / 1000 for milli in row] for row in frame.data]
            else:
                rows["main"] += frame.samples if data[0] == 1 else [[uv] for uv in frame.data]
    return rows


def classic(notifications):
    """The rows of each lane by itself."""
    muse, constants = load("muselsl.muse").Muse, load("muselsl.constants")
    scales = {9: constants.MUSE_GYRO_SCALE_FACTOR, 10: constants.MUSE_ACCELEROMETER_SCALE_FACTOR}
    rows = {}
    for lane, data in notifications:
        if 3 <= lane <= 7:
            values = [[uv] for uv in muse._unpack_eeg_channel(None, data)[1].tolist()]
        elif 15 <= lane <= 17:
            values = [[count] for count in muse._unpack_ppg_channel(None, data)[1]]
        elif lane in scales:
            values = muse._unpack_imu_channel(None, data, scales[lane])[1].T.tolist()
        else:
            continue
        rows.setdefault(lane, []).extend(values)
    return rows


def athena(notifications):
    module = load("muselsl.athena")
    rows = {"main": [], "acceleration": [], "gyroscope": [], "optics": []}
    for lane, data in notifications:
        # muselsl gives block 88 the rest of its packet. Its twin 98 has the same 20 bytes.
        at = 9
        while lane == 0x13 and at < len(data):
            tag = 0x98 if data[at] == 0x88 else data[at]
            sensor, channels, samples, _, size, _ = module.get_sensor_config(tag)
            payload, at = data[at + 5 : at + 5 + size], at + 5 + size
            if sensor == "eeg":
                rows["main"] += module.decode_eeg(payload, channels, samples).T.tolist()
            elif sensor == "acc_gyro":
                for key, values in zip(("acceleration", "gyroscope"), module.decode_acc_gyro(payload, samples)):
                    rows[key] += values.T.tolist()
            elif sensor == "optics":
                values = module.decode_optics(payload, tag, channels, samples)
                used = [module.optics_canonical_index(tag, channel) for channel in range(channels)]
                rows["optics"] += (values[used] / module.MUSE_ATHENA_OPTICS_SCALE).T.tolist()
    return rows


def athena_stamps(arrivals):
    """The EEG's stamps from muselsl's own handler, given each notification at its recorded time."""
    now, stamps = [0.0], []
    headband = load("muselsl.athena").Athena(
        "", callback_eeg=lambda _, times: stamps.extend(times.tolist()), time_func=lambda: now[0]
    )
    headband._reset_timestamps()
    for now[0], data in arrivals:
        headband._handle_data(0, data)
    return stamps


questions = json.loads(Path(sys.argv[1]).read_text())
answers = [globals()[name]([(key, bytearray.fromhex(text)) for key, text in items]) for name, items in questions]
json.dump(answers, sys.stdout)
