import { EventEmitter } from "node:events";
import { expect, test } from "vitest";
import type { WebSocket } from "ws";
import type { Dashboard } from "../../../app/dashboard/dashboard.js";
import { Viewer } from "../../../app/dashboard/server/viewer.js";
import { History } from "../../../app/dashboard/streams/history.js";
import { SimulatedClock } from "../../../core/simulated-clock.js";

test("a page that takes nothing is sent nothing more, and gets what it missed once it catches up", () => {
  const clock = new SimulatedClock();
  const tap = { history: new History(), channels: [{}], header: { nominalRateHz: 1 } };
  const listeners = new Set<(state: object) => void>();
  const network = {
    tap: () => tap,
    tapMarkers() {},
    readMarkers: () => ({ markers: [], place: 0 }),
  };
  const dashboard = {
    context: { transport: { clock } },
    network,
    listeners,
    session: {},
    state: () => ({}),
  };
  const sent: (string | Float64Array)[] = [];
  const socket = Object.assign(new EventEmitter(), {
    bufferedAmount: 0,
    send: sent.push.bind(sent),
  });
  new Viewer(socket as unknown as WebSocket, dashboard as unknown as Dashboard);
  const plot = { key: 1, streamId: "a", channels: [0], spanSeconds: 10, columns: 10 };
  socket.emit("message", JSON.stringify({ plots: [plot], watched: [] }));
  const second = (value: number) => {
    const stampsSeconds = Float64Array.of(clock.nowSeconds());
    tap.history.push({ stampsSeconds, values: Float32Array.of(value) });
    clock.advance(1);
    for (const listener of listeners) listener({ freeBytes: value });
  };

  sent.length = 0;
  socket.bufferedAmount = 2e6;
  second(7);
  second(8);
  expect(sent).toEqual([]);
  socket.bufferedAmount = 0;
  second(9);
  expect([3, 6, 9].map((at) => sent[0][at])).toEqual([7, 8, 9]);
  expect(JSON.parse(sent[1] as string).changes).toEqual({ freeBytes: 9 });

  socket.emit("close");
  second(10);
  expect([sent.length, listeners.size]).toEqual([2, 0]);
});
