"""The programs around the recorder in the marker benchmark. LSL's clock is the same in all."""

import itertools
import json
import random
import socket
import sys
import time

import pylsl

now = pylsl.local_clock


def signals():
    infos = [pylsl.StreamInfo(name, "EEG", 30, 256, "float32", name) for name in ("A", "B")]
    outlets = [pylsl.StreamOutlet(info) for info in infos]
    start = now()
    for index in itertools.count():
        time.sleep(max(start + index / 256 - now(), 0))
        for outlet in outlets:
            outlet.push_sample([index] * 30)


def bare_receiver():
    """The least that any program can do: block on a socket, then read the clock."""
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 0))
    print("port", udp.getsockname()[1])
    heard = {}
    while True:
        text, seconds = udp.recv(64), now()
        if text == b"end":
            return print(json.dumps(heard))
        heard[text.decode()] = seconds


def sender(count, port, bare_port):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
    udp = socket.socket(type=socket.SOCK_DGRAM)
    tcp = socket.create_connection(("127.0.0.1", port))
    tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    ways = {
        "UDP": lambda text: udp.sendto(text.encode(), ("127.0.0.1", port)),
        "TCP": lambda text: tcp.send(f"{text}\n".encode()),
        "LSL": lambda text: outlet.push_sample([text]),
        "bare": lambda text: udp.sendto(text.encode(), ("127.0.0.1", bare_port)),
    }
    sys.stdin.readline()
    sent, start, phase = {}, now(), random.Random(1)
    for turn, (index, way) in enumerate(itertools.product(range(count), ways)):
        # Not in step with the recorder's own timers.
        time.sleep(max(start + (turn + phase.random() / 2) / (10 * len(ways)) - now(), 0))
        text, send = f"{way} {index}", ways[way]
        sent[text] = now()
        send(text)
    ways["bare"]("end")
    print(json.dumps(sent))
    sys.stdin.readline()


globals()[sys.argv[1]](*map(int, sys.argv[2:]))
