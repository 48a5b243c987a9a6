// The emulator's signal repeats in each run, so two programs that read it must get the same values.
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadBridge } from "../../../bridges/devices/table.js";
import { readCapture } from "../../../bridges/runtime/capture.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { bridgeForTest, channelOf, emulatorForTest } from "../../support/bridges.js";
import { scratchFolder } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import { askPython } from "../peers.js";

const ROWS = 300;

/** Through a capture, since a listener on LSL would miss the first samples. */
async function readWithBridge(settings: Record<string, unknown>) {
  const capturePath = join(scratchFolder(), "cyton.capture");
  const { bridge } = await bridgeForTest("cyton", { settings, capturePath });
  await until(() => bridge.status().streams[0]?.sampleCount >= ROWS);
  await bridge.stop();
  const { options, frames } = await readCapture(capturePath);
  const { streams } = await runFrames(await loadBridge("cyton"), options, frames);
  return streams
    .filter(({ spec }) => spec.type !== "Timing")
    .map((stream) => {
      const columns = Array.from({ length: stream.spec.channelCount }, (_, at) =>
        channelOf(stream, at),
      );
      return Array.from(columns[0], (_, row) => columns.map((column) => column[row]));
    });
}

/** Ours are float32, whose steps are 0.004 µV at 40 mV. One count is 0.022 µV. */
const near = (rows: number[][]) => rows.map((row) => row.map((value) => expect.closeTo(value, 2)));
const onPty = test.skipIf(process.platform === "win32");

onPty.each([
  { boardId: "0", daisy: false, skipped: 0 },
  // BrainFlow keeps the first row, whose Daisy half is invalid.
  { boardId: "2", daisy: true, skipped: 1 },
])("BrainFlow's driver gets the values that the bridge gets: %o", async (board) => {
  const { address } = await emulatorForTest("cyton", { pty: true, daisy: board.daisy });
  const script = "cyton/read_with_brainflow.py";
  const theirs = await askPython(script, [address, board.boardId, String(ROWS)]);
  const [eeg, accel] = await readWithBridge({ port: address });
  const ours = eeg.slice(0, ROWS - board.skipped);
  expect(theirs.eeg).toHaveLength(ROWS);
  expect(ours.map((row) => row.slice(0, -1))).toEqual(near(theirs.eeg.slice(board.skipped)));
  expect(ours.map((row) => row.at(-1))).toEqual(theirs.counter.slice(board.skipped));
  if (board.daisy) return;
  // BrainFlow repeats each reading until the next, and ignores one whose X is 0.
  const inCounts = (rows: number[][]) =>
    rows.map((row) => row.map((g) => Math.round(g * 8000)).join());
  const changes = (rows: string[]) => rows.filter((row, at) => row !== rows[at - 1]);
  const readings = (rows: number[][]) => changes(inCounts(rows.filter(([x]) => x !== 0)));
  const expected = readings(theirs.accel);
  expect(expected.length).toBeGreaterThan(15);
  expect(readings(accel).slice(0, expected.length)).toEqual(expected);
});

onPty("BrainFlow finds the wave on the analog pin, and the internal test signal", async () => {
  const { address } = await emulatorForTest("cyton", { pty: true, wave: "square", noise: 0 });
  const args = [address, "0", String(ROWS), "/2", "="];
  const { eeg, analog } = await askPython("cyton/read_with_brainflow.py", args);
  const pin = analog.map(([first]: number[]) => first);
  expect([Math.min(...pin), Math.max(...pin)]).toEqual([0, 1023]);
  expect(new Set(eeg.flat().map(Math.round))).toEqual(new Set([-1875, 1875]));
});
