// The tests run on Linux, and drive Windows' node.exe.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import {
  closeSync,
  openSync,
  readFileSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { NODE_EXE, PREFIX, wineEnv, windowsPath } from "../../scripts/wine.js";
import { CLI_PATH } from "../support/processes.js";
import { scratchFolder, scratchPath } from "../support/scratch.js";
import { until } from "../support/wait.js";

type Env = Record<string, string | undefined>;

/** Wine's processes have no parent on Linux, but they do inherit the environment. */
function processesMarked(mark: string) {
  return readdirSync("/proc").flatMap((pid) => {
    try {
      if (!readFileSync(`/proc/${pid}/environ`, "latin1").includes(mark)) return [];
      const command = readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " ");
      return command.includes("node.exe") ? [{ pid: Number(pid), command }] : [];
    } catch {
      return []; // It is no process, or has ended.
    }
  });
}

/** Makes an empty folder a drive. */
export function newDrive(letter: string) {
  const [folder, link] = [scratchFolder(), join(PREFIX, "dosdevices", `${letter}:`)];
  rmSync(link, { force: true });
  symlinkSync(folder, link);
  onTestFinished(() => rmSync(link));
  return folder;
}

export function kill(pid: number) {
  try {
    process.kill(pid, "SIGKILL");
  } catch {
    // It has just ended.
  }
}

/** Starts a Windows program. What is left of it and its children is killed after the test. */
export function startInWine(program: string, args: string[], env: Env = {}) {
  const mark = randomUUID();
  const folder = scratchFolder();
  // Under Wine, Node can print only to a file.
  const paths = ["stdout", "stderr"].map((name) => join(folder, name));
  const files = paths.map((path) => openSync(path, "a"));
  const child = spawn("wine", [program, ...args], {
    cwd: folder,
    env: { ...wineEnv(), LSLAPICFG: windowsPath(process.env.LSLAPICFG!), TEST_MARK: mark, ...env },
    stdio: ["ignore", ...files],
  });
  files.forEach((file) => closeSync(file));
  const output = () => {
    const [stdout, stderr] = paths.map((path) => readFileSync(path, "utf8"));
    return { stdout, stderr };
  };
  const processes = () => processesMarked(mark);
  const ended = new Promise<{ code: number | null; stdout: string; stderr: string }>(
    (resolve, reject) =>
      child.on("error", reject).on("exit", (code) => resolve({ code, ...output() })),
  );
  onTestFinished(async ({ task }) => {
    if (task.result?.state === "fail") console.error(args, output(), processes());
    child.kill("SIGKILL");
    for (const { pid } of processes()) kill(pid);
    await ended;
  });
  return {
    ended,
    processes,
    /** The first match in what it has printed, on either stream. */
    async printed(pattern: RegExp) {
      const match = () => pattern.exec(Object.values(output()).join("\n"));
      await until(() => match() ?? (child.exitCode ?? child.signalCode) !== null);
      return match() ?? Promise.reject(new Error(`It ended without printing ${pattern}.`));
    },
  };
}

export function startWindowsCli(args: string[], env?: Env) {
  return startInWine(NODE_EXE, [windowsPath(CLI_PATH), ...args], env);
}

/** Runs the body of a module, and gives what it returns. `load` imports a file of the built product. */
export async function runOnWindows(body: string, env?: Env) {
  const script = scratchPath("script.mjs");
  const dist = `file:///Z:${join(dirname(CLI_PATH), "../..")}/`;
  writeFileSync(
    script,
    `import * as fs from "node:fs";
     import { createRequire } from "node:module";
     const [load, require] = [(path) => import(${JSON.stringify(dist)} + path), createRequire(${JSON.stringify(dist)})];
     console.log(JSON.stringify(await (async () => { ${body} })()));`,
  );
  const { code, stdout, stderr } = await startInWine(NODE_EXE, [windowsPath(script)], env).ended;
  if (code !== 0) throw new Error(`It ended with status ${code}: ${stderr}`);
  return JSON.parse(stdout);
}
