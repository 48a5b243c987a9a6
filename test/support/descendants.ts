import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";

type Row = { pid: number; parentPid: number; state: string };

function rowOfProc(pid: string): Row[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const [state, parentPid] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return [{ pid: Number(pid), parentPid: Number(parentPid), state }];
  } catch {
    return []; // It ended while the list was read.
  }
}

function liveProcesses() {
  const rows = existsSync("/proc/self/stat")
    ? readdirSync("/proc")
        .filter((name) => /^\d+$/.test(name))
        .flatMap(rowOfProc)
    : execFileSync("ps", ["-A", "-o", "pid=,ppid=,state="], { encoding: "utf8" })
        .trim()
        .split("\n")
        .map((line) => line.trim().split(/\s+/))
        .map(([pid, parent, state]) => ({ pid: Number(pid), parentPid: Number(parent), state }));
  return rows.filter(({ state }) => !state.startsWith("Z"));
}

/** Not on Windows. */
export function childrenOf(parent: number) {
  return liveProcesses()
    .filter(({ parentPid }) => parentPid === parent)
    .map(({ pid }) => pid);
}

export function stillRunning(pids: number[]) {
  return liveProcesses()
    .map(({ pid }) => pid)
    .filter((pid) => pids.includes(pid));
}
