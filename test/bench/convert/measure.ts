import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";

export interface Cost {
  cpuSeconds: number;
  wallSeconds: number;
  peakMb: number;
  outputBytes: number;
  warnings: string;
}

/** Loaded before the command. Worker threads load it too, and the last report counts. */
const REPORTER = `process.on("exit", () => {
  const usage = process.resourceUsage();
  console.log("\\nusage", (usage.userCPUTime + usage.systemCPUTime) / 1e6, usage.maxRSS);
});`;

/** The built command, which then reports its usage. */
export const DRIFTLOCK = [
  process.execPath,
  `--import=data:text/javascript,${encodeURIComponent(REPORTER)}`,
  "dist/app/cli/main.js",
];

/** Runs a program that writes into `folder`, and ends by printing "usage CPU_SECONDS PEAK_KIB". */
export function measure([program, ...args]: readonly string[], folder: string): Cost {
  mkdirSync(folder);
  const startMs = performance.now();
  const run = spawnSync(program!, args, { encoding: "utf8" });
  const wallSeconds = (performance.now() - startMs) / 1000;
  if (run.status !== 0) throw new Error(`${args.join(" ")} failed: ${run.error ?? run.stderr}`);
  const [cpuSeconds, peakKib] = run.stdout.split("\nusage ").at(-1)!.split(" ").map(Number);
  const outputBytes = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .map((file) => statSync(join(folder, file)).size)
    .reduce((sum, size) => sum + size, 0);
  rmSync(folder, { recursive: true });
  const peakMb = (peakKib! * 1024) / 1e6;
  return { cpuSeconds: cpuSeconds!, wallSeconds, peakMb, outputBytes, warnings: run.stderr };
}

/** The cases that CONVERT_TO names, with commas, or `all`. */
export function chosenCases(all: readonly string[], usual: string): readonly string[] {
  const wanted = process.env.CONVERT_TO ?? usual;
  const names = wanted === "all" ? all : wanted.split(",");
  const unknown = names.find((name) => !all.includes(name));
  if (unknown) throw new Error(`There is no case "${unknown}". Choose from: ${all.join()}.`);
  return names;
}
