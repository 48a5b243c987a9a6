"""Runs an example from docs/python.md unchanged: run-example.py CODE [PORT]."""

import json
import socket
import sys
import time
from types import SimpleNamespace

from pylsl import local_clock


class Window:
    """Stands in for PsychoPy's. It prints what each flip showed, and when its callbacks ran."""

    def __init__(self, fullscr):
        self.calls, self.drawn = [], None

    def callOnFlip(self, function, *arguments):
        self.calls.append((function, arguments))

    def flip(self):
        time.sleep(1 / 60)
        flipped = local_clock()
        for function, arguments in self.calls:
            function(*arguments)
        if self.drawn:
            print(json.dumps([self.drawn, flipped, local_clock()]))
        self.calls, self.drawn = [], None

    def close(self):
        pass


def text_stim(window, text):
    return SimpleNamespace(draw=lambda: setattr(window, "drawn", text))


sys.modules["psychopy"] = SimpleNamespace(
    core=SimpleNamespace(wait=time.sleep),
    visual=SimpleNamespace(Window=Window, TextStim=text_stim),
)

if len(sys.argv) > 2:
    # The usual port may belong to a real recorder, so the test's own has another.
    connect, ports = socket.create_connection, {22345: int(sys.argv[2])}
    socket.create_connection = lambda to, **more: connect((to[0], ports[to[1]]), **more)

exec(sys.argv[1], {"__name__": "__main__"})
