import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { until } from "./wait.js";

export const CLI_PATH = fileURLToPath(new URL("../../dist/app/cli/main.js", import.meta.url));

export interface StartOptions {
  env?: Record<string, string | undefined>;
  cwd?: string;
}

/** Starts a program, and kills it if it outlives the test. */
export function startProcess(program: string, args: string[], options: StartOptions = {}) {
  const child = spawn(program, args, { cwd: options.cwd, env: { ...process.env, ...options.env } });
  const output = { stdout: "", stderr: "" };
  let hasEnded = false;
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  const ended = new Promise<{ code: number | null; stdout: string; stderr: string }>(
    (resolve, reject) => {
      child.on("error", reject);
      child.on("close", (code) => {
        hasEnded = true;
        resolve({ code, ...output });
      });
    },
  );
  onTestFinished(() => void child.kill("SIGKILL"));
  return {
    child,
    output,
    ended,
    /** The first match in what it has printed, on either stream. */
    async printed(pattern: RegExp) {
      const match = () => pattern.exec(output.stdout) ?? pattern.exec(output.stderr);
      await until(() => match() ?? hasEnded);
      const found = match();
      if (!found)
        throw new Error(`It ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
      return found;
    },
    stop(signal: NodeJS.Signals = "SIGINT") {
      child.kill(signal);
      return ended;
    },
  };
}

/** Starts the built command line. `npm run build` makes it. */
export function startCli(args: string[], options?: StartOptions) {
  // Reading extra certificates triples Node's start-up, and no test needs them.
  const env = { NODE_EXTRA_CA_CERTS: undefined, ...options?.env };
  return startProcess(process.execPath, [CLI_PATH, ...args], { ...options, env });
}

export function runCli(args: string[], options?: StartOptions) {
  return startCli(args, options).ended;
}
