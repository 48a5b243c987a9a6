"""Stands in for EB Neuro's LSL program: 69 unlabelled int16 channels through real liblsl.

Every 64th sample has bit 8 set in the last channel and is stamped on a multiple of 0.25 s.
"""

import time

import pylsl

RATE_HZ = 256
info = pylsl.StreamInfo("EBNeuro_BePlusLTM_192.0.2.7", "EEG", 69, RATE_HZ, "int16")
outlet = pylsl.StreamOutlet(info)
index = int(pylsl.local_clock() * RATE_HZ)
print("ready")
while True:
    while index < pylsl.local_clock() * RATE_HZ:
        service = 0x100 if index % 64 == 0 else 0
        outlet.push_sample([index % 64] * 68 + [service], index / RATE_HZ)
        index += 1
    time.sleep(0.02)
