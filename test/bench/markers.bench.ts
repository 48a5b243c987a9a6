// How far a marker's recorded time lies from the moment just before it was sent: ten a second by
// each way, beside two 30-channel streams at 256 Hz, as LSLRec was measured.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { table } from "../../app/cli/output.js";
import { openXdf } from "../../core/formats/xdf/read.js";
import { MARKER_STREAM_NAME } from "../../recorder/markers/log.js";
import { PYTHON, launch, verdict } from "./lsl/programs.js";

const MARKERS = 600;
const GOAL_MICROSECONDS = 200;
/** Merino-Monge et al., IEEE Access 2020, on another computer. */
const PUBLISHED = { UDP: "-68 to 12", TCP: "-90 to 18", LSL: "-35 to -8" };

const python = (...args: string[]) =>
  launch(PYTHON, ["-u", "test/bench/recorder/markers.py", ...args]);

async function recordedTimes(path: string): Promise<Record<string, number>> {
  const recording = await openXdf(path);
  const { id } = recording.streams.find(({ header }) => header.name === MARKER_STREAM_NAME)!;
  const times = {};
  for await (const { stampsSeconds, values } of recording.blocks({ streamIds: [id] })) {
    stampsSeconds.forEach((seconds, index) => (times[String(values[index])] = seconds));
  }
  await recording.close();
  return times;
}

function row(way: string, sent: Record<string, number>, heard: Record<string, number>) {
  const errors = Object.keys(heard)
    .filter((text) => text.startsWith(way))
    .map((text) => (heard[text] - sent[text]) * 1e6)
    .sort((a, b) => a - b);
  const [low, middle, high] = [0.05, 0.5, 0.95].map((share) =>
    Math.round(errors[Math.floor(share * errors.length)]),
  );
  const isMet = errors.length === MARKERS && Math.max(-low, high) <= GOAL_MICROSECONDS;
  const figures = [`${errors.length}/${MARKERS}`, `${low} to ${high}`, String(middle)];
  return way in PUBLISHED
    ? [way, ...figures, PUBLISHED[way], verdict(isMet)]
    : ["a bare UDP receiver", ...figures];
}

const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
const signals = python("signals");
try {
  const path = join(folder, "markers.xdf");
  const flags = ["--stream", "A", "B", "--marker-stream", "cues", "--markers", "0"];
  const recorder = launch(process.execPath, ["dist/app/cli/main.js", "record", path, ...flags]);
  const bare = python("bare_receiver");
  const [, port] = await recorder.printed(/Markers on [\d.]+:(\d+)/);
  const [, barePort] = await bare.printed(/port (\d+)/);
  const sender = python("sender", String(MARKERS), port, barePort);
  await recorder.printed(/Recording to/);
  sender.child.stdin.write("\n");
  await bare.ended;
  const [sent, bareTimes] = await Promise.all(
    [sender, bare].map(async (program) => JSON.parse((await program.printed(/\{.*\}/))[0])),
  );
  recorder.child.kill("SIGINT");
  await recorder.ended;
  sender.child.kill();
  const recorded = await recordedTimes(path);
  const goal = `within ${GOAL_MICROSECONDS} µs`;
  console.log(
    table([
      ["way", "received", "central 90 %, µs", "median", "LSLRec, published", goal],
      ...Object.keys(PUBLISHED).map((way) => row(way, sent, recorded)),
      row("bare", sent, bareTimes),
    ]),
  );
} finally {
  signals.child.kill();
  rmSync(folder, { recursive: true });
}
