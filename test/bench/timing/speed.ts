import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createCompensator } from "../../../core/timing/compensator.js";
import { KINDS, clockOf, packetsOf, traceOf } from "../../core/timing/scenarios.js";
import { verdict } from "../lsl/programs.js";

const SECONDS = 1200;
const GOAL = { corePercent: 0.5, retimeSeconds: 2 };

function fitCost(packet: number): string[] {
  const scenario = { rateHz: 512, wrap: 65536, driftPpm: 4100, packet, seconds: SECONDS };
  const packets = [...packetsOf(scenario)];
  const values = new Float32Array(packet);
  const compensator = createCompensator({
    mode: "clock-fit",
    clock: clockOf(scenario),
    channels: [{ label: "A" }],
    latencySeconds: 0,
  });
  const before = process.cpuUsage();
  for (const arrival of packets) compensator.push(arrival, values);
  const { user, system } = process.cpuUsage(before);
  const percent = (100 * (user + system)) / 1e6 / SECONDS;
  return [
    `the fit at 512 Hz, in packets of ${packet}`,
    `${percent.toFixed(3)} % of a core`,
    `${GOAL.corePercent} %`,
    verdict(percent < GOAL.corePercent),
  ];
}

function retimeCost(kind: keyof typeof KINDS, folder: string): string[][] {
  const { rateHz } = KINDS[kind];
  const { arrivalSeconds, ticks, truth } = traceOf({ ...KINDS[kind], seconds: SECONDS });
  const rows = Array.from(
    arrivalSeconds,
    (seconds, at) =>
      `${seconds.toFixed(6)},${ticks ? `${ticks[at]},` : ""}${truth[at].toFixed(6)}\n`,
  );
  const input = join(folder, "in.csv");
  writeFileSync(input, `arrival,${ticks ? "counter," : ""}truth\n${rows.join("")}`);
  return [[], ["--live"]].map((flags) => {
    const args = [
      "retime",
      input,
      join(folder, "out.csv"),
      "--force",
      "--rate",
      String(rateHz),
      ...flags,
    ];
    const runs = [1, 2, 3].map(() => {
      const startMs = performance.now();
      execFileSync(process.execPath, ["dist/app/cli/main.js", ...args], { stdio: "pipe" });
      return (performance.now() - startMs) / 1000;
    });
    const seconds = Math.min(...runs);
    return [
      `${["retime", ...flags].join(" ")}, 20 minutes at ${rateHz} Hz, best of 3`,
      `${seconds.toFixed(2)} s`,
      `${GOAL.retimeSeconds} s`,
      verdict(seconds < GOAL.retimeSeconds),
    ];
  });
}

export function speed(folder: string): string[][] {
  return [
    ["work", "cost", "goal"],
    fitCost(16),
    fitCost(1),
    ...retimeCost("lossy", folder),
    ...retimeCost("no counter", folder),
  ];
}
