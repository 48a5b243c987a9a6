import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

export const PYTHON = ".venv/bin/python";
const PATIENCE_MS = 120_000;

const running = new Set<ChildProcess>();
process.on("exit", () => running.forEach((child) => child.kill()));

/** Of all its threads, in the kernel and outside. */
export function cpuSecondsOf(pid: number) {
  return readdirSync(`/proc/${pid}/task`)
    .map((thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8")) / 1e9)
    .reduce((sum, seconds) => sum + seconds);
}

/** A program under measurement. The figures come from Linux's /proc. */
export function launch(program: string, args: string[]) {
  const child = spawn(program, args);
  const ended = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  running.add(child);
  child.on("exit", () => running.delete(child));
  const read = (file: string) => readFileSync(`/proc/${child.pid}/${file}`, "utf8");
  return {
    child,
    ended,
    /** Waits until it has printed `pattern` that many times, and gives the last match. */
    async printed(pattern: RegExp, times = 1, patienceMs = PATIENCE_MS) {
      for (const deadlineMs = Date.now() + patienceMs; ; await sleep(100)) {
        const match = [...output.matchAll(new RegExp(pattern, "g"))][times - 1];
        if (match) return match;
        if (child.exitCode !== null || Date.now() > deadlineMs) {
          throw new Error(`${program} did not print ${pattern}:\n${output}`);
        }
      }
    },
    cpuSeconds: () => cpuSecondsOf(child.pid!),
    peakMegabytes: () => (Number(/VmHWM:\s*(\d+)/.exec(read("status"))![1]) * 1024) / 1e6,
  };
}

export const verdict = (isMet: boolean) => (isMet ? "met" : "MISSED");
