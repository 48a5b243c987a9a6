"""Drives the Shimmer emulator with pyshimmer, and prints what that client saw."""

import contextlib
import json
import queue
import sys

from pyshimmer import DEFAULT_BAUDRATE, ShimmerBluetooth
from pyshimmer.dev.channels import ESensorGroup
from serial import Serial

packets = queue.Queue()
port = Serial(sys.argv[1], DEFAULT_BAUDRATE)
with contextlib.redirect_stdout(sys.stderr), ShimmerBluetooth(port) as shimmer:
    shimmer.send_ping()
    shimmer.set_sampling_rate(256)
    shimmer.set_sensors(
        [ESensorGroup.GSR, ESensorGroup.CH_A7, ESensorGroup.ACCEL_LN, ESensorGroup.GYRO]
    )
    shimmer.set_rtc(1_700_000_000)
    seen = {
        "firmware": shimmer.get_firmware_version()[0].name,
        "rateHz": shimmer.get_sampling_rate(),
        "clockSeconds": shimmer.get_rtc(),
        "batteryVolts": shimmer.get_battery_state(in_percent=False),
    }
    channels = shimmer.get_data_types()
    shimmer.add_stream_callback(packets.put)
    shimmer.start_streaming()
    taken = [packets.get(timeout=60) for _ in range(300)]
    seen["columns"] = {kind.name: [packet[kind] for packet in taken] for kind in channels}
    seen["wasStreaming"] = shimmer.get_status()[4]
    shimmer.stop_streaming()
    seen["isStreaming"] = shimmer.get_status()[4]
print(json.dumps(seen))
