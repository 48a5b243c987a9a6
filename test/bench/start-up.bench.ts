// `driftlock --help` and bare Node, started in turn.
import { spawnSync } from "node:child_process";
import { median } from "../../core/statistics.js";
import { verdict } from "./lsl/programs.js";

const GOAL_RATIO = 2;
const ROUNDS = 41;
// Preloaded modules would slow both alike, and flatter the ratio.
const env = { ...process.env, NODE_OPTIONS: undefined };

function elapsedMs(args: string[]): number {
  const startMs = performance.now();
  const { status } = spawnSync(process.execPath, args, { env });
  if (status !== 0) throw new Error(`node ${args.join(" ")} ended with status ${status}.`);
  return performance.now() - startMs;
}

const rounds = Array.from({ length: ROUNDS }, () => ({
  bare: elapsedMs(["-e", "0"]),
  ours: elapsedMs(["dist/app/cli/main.js", "--help"]),
}));
const bareMs = median(rounds.map(({ bare }) => bare));
const oursMs = median(rounds.map(({ ours }) => ours));
const ratio = oursMs / bareMs;
console.log(`driftlock --help: ${oursMs.toFixed(0)} ms; bare Node: ${bareMs.toFixed(0)} ms.`);
console.log(`Ratio ${ratio.toFixed(2)}. Goal under ${GOAL_RATIO}: ${verdict(ratio < GOAL_RATIO)}`);
