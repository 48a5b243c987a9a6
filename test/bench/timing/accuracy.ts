import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { memoryRecording } from "../../../core/formats/memory-recording.js";
import { saveRecording } from "../../../core/formats/save.js";
import { quantile } from "../../../core/statistics.js";
import { describeStream } from "../../../core/stream/header.js";
import { stampLive, stampWithHindsight } from "../../../core/timing/hindsight.js";
import {
  KINDS,
  LEAST_DELAY_SECONDS,
  clockOf,
  score,
  traceOf,
  type Scenario,
} from "../../core/timing/scenarios.js";
import { TRACES, readTrace } from "../../interop/traces.js";
import { PYTHON, verdict } from "../lsl/programs.js";

const OPENING_SEEDS = 40;
const shown = (ms: number) => ms.toFixed(ms < 1 ? 2 : ms < 100 ? 1 : 0);

/** As LSL stamps a chunk: its last sample on arrival, the others back from it at the nominal rate. */
function stampOnArrival(arrivalSeconds: Float64Array, rateHz: number) {
  const stamps = arrivalSeconds.slice();
  for (let index = stamps.length - 2; index >= 0; index--) {
    if (arrivalSeconds[index] === arrivalSeconds[index + 1])
      stamps[index] = stamps[index + 1] - 1 / rateHz;
  }
  return stamps;
}

async function askPeers(stampsSeconds: Float64Array, nominalRateHz: number, folder: string) {
  const spec = describeStream({
    name: "A",
    type: "EEG",
    format: "float32",
    nominalRateHz,
    channels: [{ label: "A" }],
  });
  const blocks = [{ stampsSeconds, values: new Float32Array(stampsSeconds.length) }];
  await saveRecording(memoryRecording([{ spec, blocks }]), join(folder, "in.xdf"), {
    overwrite: true,
  });
  execFileSync(PYTHON, ["test/bench/timing/peers.py", folder, String(nominalRateHz)], {
    stdio: "pipe",
  });
  return ["liblsl", "pyxdf"].map(
    (peer) => new Float64Array(new Uint8Array(readFileSync(join(folder, `${peer}.f64`))).buffer),
  );
}

/** The reference traces where they are at hand, and otherwise generated ones. */
function* traces() {
  const samples = process.env.DRIFTLOCK_SAMPLES;
  for (const [name, device] of Object.entries(samples ? TRACES : KINDS)) {
    const trace = samples
      ? readTrace(join(samples, "traces", `${name}.csv.gz`))
      : traceOf({ ...device, seconds: 1200 });
    yield { name, device, trace };
  }
}

export async function besidePeers(folder: string): Promise<string[][]> {
  const rows = [["p95 error, ms", "arrival", "liblsl", "pyxdf", "live", "offline", "0.5 and 0.25"]];
  for (const { name, device, trace } of traces()) {
    const onArrival = stampOnArrival(trace.arrivalSeconds, device.rateHz);
    const errorsMs = [
      onArrival,
      ...(await askPeers(onArrival, device.rateHz, folder)),
      ...[stampLive, stampWithHindsight].map(
        (stamp) => stamp(trace, clockOf(device)).stampsSeconds,
      ),
    ].map((stamps) => score(stamps, trace.truth).p95Ms);
    rows.push([name, ...errorsMs.map(shown), verdict(errorsMs[3] <= 0.5 && errorsMs[4] <= 0.25)]);
  }
  return rows;
}

/** Only the link's least delay is taken off, since a median over the later minutes is not yet known. */
export function firstSeconds(): string[][] {
  const epoc = { rateHz: 128, wrap: 128, driftPpm: -8693, jitterMs: 2 };
  const kinds: Record<string, Scenario> = {
    ...KINDS,
    "EPOC on Windows' tick": { ...epoc, hostTickMs: 15.625, wanderPpm: 40 },
    "EPOC, busy host and a stall": { ...epoc, busy: [[0, 12]], stalls: [[2, 1]] },
  };
  const rows = Object.entries(kinds).map(([name, kind]) => {
    const runs = Array.from({ length: OPENING_SEEDS }, (_, seed) => {
      const trace = traceOf({ ...kind, seed: seed + 1, seconds: 31 });
      const { stampsSeconds } = stampLive(trace, clockOf(kind));
      return [1, 5, 10, 30].map((seconds) => {
        const at = trace.truth.findIndex((time) => time >= trace.truth[0] + seconds);
        return Math.abs(stampsSeconds[at] - LEAST_DELAY_SECONDS - trace.truth[at]) * 1000;
      });
    });
    const cell = (column: number) =>
      [0.5, 0.95]
        .map((share) =>
          shown(
            quantile(
              runs.map((run) => run[column]),
              share,
            ),
          ),
        )
        .join(" / ");
    return [name, cell(0), cell(1), cell(2), cell(3)];
  });
  return [["median / p95 error, ms", "after 1 s", "5 s", "10 s", "30 s"], ...rows];
}
