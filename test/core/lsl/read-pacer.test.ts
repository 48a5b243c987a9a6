import { expect, test } from "vitest";
import { ReadPacer } from "../../../core/lsl/wire/read-pacer.js";

const OFFSET_SECONDS = -1000;

/** Ten seconds of a steady stream through buffers that hold `windowBytes`, a millisecond a step. */
function simulate(bytesPerSecond: number, windowBytes: number, stampErrorSeconds = 0) {
  const pacer = new ReadPacer(0.1);
  pacer.noteOffset(OFFSET_SECONDS);
  let [readBytes, reads, worstLagSeconds] = [0, 0, 0];
  for (let ms = 1; ms <= 10_000; ms++) {
    const byteCount = Math.min((ms / 1000) * bytesPerSecond - readBytes, windowBytes);
    readBytes += byteCount;
    reads++;
    const takenSeconds = readBytes / bytesPerSecond;
    worstLagSeconds = Math.max(worstLagSeconds, ms / 1000 - takenSeconds);
    pacer.noteStamp(takenSeconds - OFFSET_SECONDS + stampErrorSeconds);
    if (pacer.mayPause(byteCount, ms / 1000)) ms += 99;
  }
  return { reads, worstLagSeconds };
}

test("a stream that fits the socket's buffers is read once a batch", () => {
  expect(simulate(30e6, 4e6).reads).toBe(100);
  expect(simulate(10_000, 65_536, 1e9).reads).toBe(100);
});

test.each([0, 1e9, -0.3])(
  "pauses never hold a stream back, with stamps %d s off",
  (errorSeconds) => {
    expect(simulate(10e6, 65_536, errorSeconds).worstLagSeconds).toBeLessThan(0.2);
  },
);
