// Exports one recording with the real command, and with pyxdf plus MNE or pandas. Times are of whole processes.
// CONVERT_MINUTES sets the length, CONVERT_TO the cases, such as `edf,csv`, and CONVERT_RUNS the repeats.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DRIFTLOCK, chosenCases, measure, type Cost } from "./convert/measure.js";
import { CHANNELS, makeRecording } from "./convert/recording.js";
import { PYTHON, verdict } from "./lsl/programs.js";

const RATE_HZ = 1000;
const GOAL_MB = 200;
/** The most of their time that we may take. */
const GOALS: Record<string, number> = { edf: 0.5, vhdr: 0.5, bids: 0.5, csv: 1 };

function compare(kind: string, input: string, folder: string): [ours: Cost, theirs: Cost] {
  const command =
    kind === "bids"
      ? ["bids", input, "--root", folder, "--participant", "01", "--task", "test"]
      : ["convert", input, join(folder, `out.${kind}`)];
  const ours = measure([...DRIFTLOCK, ...command], folder);
  if (kind !== "csv" && !ours.warnings.includes("resampled"))
    throw new Error(`The recording was not resampled for ${kind}, so the benchmark is too easy.`);
  return [ours, measure([PYTHON, "test/bench/convert/peers.py", kind, input, folder], folder)];
}

function median(costs: readonly Cost[]): Cost {
  return costs.toSorted((a, b) => a.cpuSeconds - b.cpuSeconds)[costs.length >> 1]!;
}

const kinds = chosenCases(Object.keys(GOALS), "all");
const minutes = Number(process.env.CONVERT_MINUTES ?? 20);
const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
try {
  const input = join(folder, "in.xdf");
  await makeRecording(input, { seconds: 60 * minutes, rateHz: RATE_HZ, hasGsr: false });
  console.log(`${minutes} minutes of ${CHANNELS} channels at ${RATE_HZ} Hz. Ours / theirs.\n`);
  console.log("| to | CPU s | ratio | wall s | ratio | peak MB | CPU goal | memory goal |");
  console.log("|---|---|---|---|---|---|---|---|");
  for (const kind of kinds) {
    const runs = Array.from({ length: Number(process.env.CONVERT_RUNS ?? 1) }, () =>
      compare(kind, input, join(folder, kind)),
    );
    const [ours, theirs] = [median(runs.map(([own]) => own)), median(runs.map(([, peer]) => peer))];
    const both = (key: "cpuSeconds" | "wallSeconds") => [
      `${ours[key].toFixed(1)} / ${theirs[key].toFixed(1)}`,
      (ours[key] / theirs[key]).toFixed(2),
    ];
    const cells = [
      kind,
      ...both("cpuSeconds"),
      ...both("wallSeconds"),
      `${ours.peakMb.toFixed(0)} / ${theirs.peakMb.toFixed(0)}`,
      verdict(ours.cpuSeconds <= GOALS[kind]! * theirs.cpuSeconds),
      verdict(ours.peakMb < GOAL_MB),
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
