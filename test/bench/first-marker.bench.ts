// How long a new liblsl outlet waits for its first consumer: markers sent in that time are lost.
// Each case has two network namespaces of its own, with LSL's default settings and no way out.
// DRIFTLOCK_BENCH_CLI names another build to measure beside this one.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { table } from "../../app/cli/output.js";
import { quantile } from "../../core/statistics.js";
import { PYTHON, launch } from "./lsl/programs.js";

const OUTLETS = 20;
const SETTLE_SECONDS = 5;
const IDLE_SECONDS = 16;
const SCRIPT = "test/bench/lsl/first-marker.py";

const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
process.env.LSLAPICFG = join(folder, "lsl_api.cfg");
writeFileSync(process.env.LSLAPICFG, "[log]\nlevel = -2\n");

const entering = ({ child }) => ["-t", `${child.pid}`, "--user", "--net", "--preserve-credentials"];

async function twoHosts() {
  const hold = ["--net", "sh", "-c", "echo up; exec cat"];
  const near = launch("unshare", ["--map-root-user", ...hold]);
  await near.printed(/up/);
  const far = launch("nsenter", [...entering(near), "unshare", ...hold]);
  await far.printed(/up/);
  const run = (host, line: string) =>
    execFileSync("nsenter", [...entering(host), "sh", "-c", line]);
  run(near, `ip link add name eth0 type veth peer name eth0 netns ${far.child.pid}`);
  for (const [at, host] of [near, far].entries()) {
    run(host, `ip address add 10.77.0.${at + 1}/24 broadcast + dev eth0`);
    run(host, "ip link set lo up; ip link set eth0 up; ip route add default dev eth0");
  }
  return { near, far };
}

function packetsSent({ child }): number {
  const line = /eth0:(.*)/.exec(readFileSync(`/proc/${child.pid}/net/dev`, "utf8"))![1];
  return Number(line.trim().split(/\s+/)[9]);
}

async function measure(title: string, command: string[], where: "near" | "far") {
  const hosts = await twoHosts();
  const sender = launch("nsenter", [
    ...entering(hosts[where]),
    PYTHON,
    SCRIPT,
    "send",
    `${OUTLETS}`,
  ]);
  const receiver = launch("nsenter", [...entering(hosts.near), ...command]);
  await sender.printed(/ready/);
  await sleep(SETTLE_SECONDS * 1000);
  const [cpuSeconds, packets] = [receiver.cpuSeconds(), packetsSent(hosts.near)];
  await sleep(IDLE_SECONDS * 1000);
  const idle = [
    (((receiver.cpuSeconds() - cpuSeconds) / IDLE_SECONDS) * 100).toFixed(2),
    ((packetsSent(hosts.near) - packets) / IDLE_SECONDS).toFixed(0),
  ];
  sender.child.stdin.write("\n");
  const waitsSeconds = JSON.parse((await sender.printed(/waits (.*)\n/))[1]);
  for (const { child } of [receiver, hosts.near, hosts.far]) child.kill("SIGKILL");
  const waits = [0.5, 1].map((fraction) => (quantile(waitsSeconds, fraction) * 1000).toFixed(0));
  return [title, where === "near" ? "same" : "another", ...waits, ...idle];
}

const names = Array.from({ length: OUTLETS }, (_, at) => `script-${at}`);
const builds = ["dist/app/cli/main.js", process.env.DRIFTLOCK_BENCH_CLI].filter(Boolean);
const results = [];
for (const where of ["near", "far"] as const) {
  for (const choice of [["--stream", "first", ...names, "--timeout", "600"], ["--all"]]) {
    const runs = builds.map((cli, build) => {
      const path = join(folder, `${where}${build}${choice[0]}.xdf`);
      const title = `${build === 0 ? "driftlock" : "other build"} ${choice[0]}`;
      return measure(title, [process.execPath, cli, "record", path, ...choice], where);
    });
    if (choice[0] === "--all") runs.push(measure("liblsl", [PYTHON, SCRIPT, "receive"], where));
    results.push(...(await Promise.all(runs)));
  }
}
rmSync(folder, { recursive: true });
console.log(`The wait of ${OUTLETS} outlets, and the receiver's cost while nothing happens`);
const titles = ["Receiver", "Computer", "Median, ms", "Longest, ms", "CPU, %", "Packets sent/s"];
console.log(table([titles, ...results]));
