import { expect, test } from "vitest";
import { checkTimer, windowsNotes } from "../../kits/check-computer.js";

/** Timers fire on the next tick, and every third is late by `lateMs` more. */
function tickingClock(tickMs: number, lateMs = 0) {
  let [nowMs, count] = [0.3, 0];
  return {
    nowSeconds: () => nowMs / 1000,
    after(delaySeconds, callback) {
      nowMs = Math.ceil((nowMs + delaySeconds * 1000) / tickMs) * tickMs;
      if (++count % 3 === 0) nowMs += lateMs;
      queueMicrotask(callback);
      return () => undefined;
    },
  };
}

test("Windows' tick of 15.625 ms is measured and explained", async () => {
  expect(await checkTimer(tickingClock(15.625))).toMatchObject({
    ok: true,
    isNote: true,
    detail: "a wait of 1 ms takes 15.6 ms",
    remedy: expect.stringContaining("Windows"),
  });
});

test("a fine timer on a busy computer is not taken for a coarse one", async () => {
  expect(await checkTimer(tickingClock(1, 40))).toEqual({
    step: "Timer granularity",
    ok: true,
    detail: "a wait of 1 ms takes 1.0 ms",
  });
});

test("only FTDI's ports are named for the latency timer, and no note passes for a check", () => {
  const notes = windowsNotes([
    { path: "COM3", description: "Arduino Uno (COM3), USB 2341:0043", isForbidden: false },
    { path: "COM7", description: "USB Serial Port (COM7), USB 0403:6001", isForbidden: false },
  ]);
  expect(notes.map(({ isNote }) => isNote)).toEqual([true, true]);
  expect(notes[1].detail).toMatch(/data of COM7 for up to 16 ms/);
});
