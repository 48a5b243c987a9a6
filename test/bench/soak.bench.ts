// The emulated lightweight kit, recorded for an hour, or for DRIFTLOCK_SOAK_MINUTES. Linux only.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { table } from "../../app/cli/output.js";
import { median } from "../../core/statistics.js";
import { childrenOf } from "../support/descendants.js";
import { launch, verdict } from "./lsl/programs.js";

const READINGS = 120;
/** The collector alone moves a process's memory by a few megabytes. */
const FLAT_MEGABYTES = 5;

const minutes = Number(process.env.DRIFTLOCK_SOAK_MINUTES ?? 60);
const folder = mkdtempSync(join(tmpdir(), "driftlock-soak-"));
const command = ["dist/app/cli/main.js", "kit", "lightweight", "--emulate", "--json"];
const kit = launch(process.execPath, [...command, "--record", join(folder, "soak.xdf")]);
await kit.printed(/Recorder: recording/);

const watched = [kit.child.pid!, ...childrenOf(kit.child.pid!)].map((pid) => {
  const words = readFileSync(`/proc/${pid}/cmdline`, "utf8").split("main.js\0")[1].split("\0", 2);
  return { pid, name: words.filter((word) => !word.startsWith("-")).join(" "), megabytes: [] };
});
for (let reading = 1; reading <= READINGS; reading++) {
  await sleep((minutes * 60_000) / READINGS);
  for (const { pid, megabytes } of watched) {
    const [, kilobytes] = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))!;
    megabytes.push(Number(kilobytes) / 1000);
  }
  if (reading % 10 === 0) console.error(`${(minutes * reading) / READINGS} of ${minutes} minutes`);
}
kit.child.kill("SIGINT");
const [summary] = await kit.printed(/\{\n[^]*\n\}\n/);
await kit.ended;
rmSync(folder, { recursive: true });

const rows = watched.map(({ name, megabytes }) => ({
  name,
  quarters: [0, 1, 2, 3].map((at) =>
    median(megabytes.slice((at * READINGS) / 4, ((at + 1) * READINGS) / 4)),
  ),
}));
console.log(
  table([
    ["Median MB in quarter", "1", "2", "3", "4"],
    ...rows.map(({ name, quarters }) => [name, ...quarters.map((value) => value.toFixed(1))]),
  ]),
);
const { streams } = JSON.parse(summary).recording;
const total = (field: string) => streams.reduce((sum, stream) => sum + stream[field], 0);
console.log(
  `${total("samples")} samples, ${total("gaps")} gaps, ${total("overflowSamples")} lost.`,
);
// The first quarter holds the compiler's and the heap's warming up.
const growth = Math.max(...rows.map(({ quarters }) => quarters[3] - quarters[1]));
console.log(
  `Most growth from the second quarter to the fourth: ${growth.toFixed(1)} MB. ` +
    `Flat, within ${FLAT_MEGABYTES}: ${verdict(growth <= FLAT_MEGABYTES)}`,
);
