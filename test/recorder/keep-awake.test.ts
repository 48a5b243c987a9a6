import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { keepAwake } from "../../recorder/keep-awake.js";
import { stillRunning } from "../support/descendants.js";
import { startProcess } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { Lab, allOf } from "./lab.js";

/** A stand-in for systemd-inhibit, which runs its command unless `script` says otherwise. */
function inhibitor(script = 'while [ "${1#-}" != "$1" ]; do shift; done; "$@"') {
  const folder = scratchFolder();
  const log = join(folder, "log");
  const text = `#!/bin/sh\necho "$$ $*" > "${log}.new"; mv "${log}.new" "${log}"\n${script}\n`;
  writeFileSync(join(folder, "systemd-inhibit"), text, { mode: 0o755 });
  vi.stubEnv("PATH", `${folder}${delimiter}${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  return async () => {
    await until(() => existsSync(log));
    const [pid, ...words] = readFileSync(log, "utf8").trim().split(" ");
    return { pid: Number(pid), words, isRunning: () => stillRunning([Number(pid)]).length > 0 };
  };
}

// The suite under Wine covers Windows.
describe.runIf(process.platform === "linux")("on Linux", () => {
  test("sleep is held off for as long as a recording lasts", async () => {
    const started = inhibitor();
    const lab = new Lab();
    lab.sender("EEG");
    const recorder = await lab.record(1, { allowsSleep: false });
    const { words, isRunning } = await started();
    expect([words[0], isRunning()]).toEqual(["--what=sleep:idle", true]);
    await lab.stop(recorder);
    await until(() => !isRunning());
    expect(lab.said(/awake/)).toBeUndefined();
  });

  test("the request ends when its process is killed", async () => {
    const started = inhibitor();
    const module = new URL("../../dist/recorder/keep-awake.js", import.meta.url);
    const code = `import("${module}").then(async (m) => console.log("is", await (await m.keepAwake(console.log)).granted))`;
    const program = startProcess(process.execPath, ["-e", code]);
    await program.printed(/is .*true/);
    const { isRunning } = await started();
    expect(isRunning()).toBe(true);
    await program.stop("SIGKILL");
    await until(() => !isRunning());
  });

  test("a refusal is told once, and the recording is whole", async () => {
    inhibitor('echo "Access denied" >&2; exit 1');
    const lab = new Lab();
    const eeg = lab.sender("EEG");
    const recorder = await lab.record(1, { allowsSleep: false });
    await until(() => lab.said(/awake \(systemd-inhibit: Access denied\)/));
    const { summary, file } = await lab.stop(recorder);
    expect(lab.notices.filter(({ text }) => text.includes("awake"))).toHaveLength(1);
    expect(summary).toMatchObject({ problems: [], failure: undefined });
    expect(file.streams[0].values).toEqual(allOf(eeg));
  });

  test("a computer without the program is not claimed to stay awake", async () => {
    vi.stubEnv("PATH", scratchFolder());
    onTestFinished(() => void vi.unstubAllEnvs());
    const onFailure = vi.fn();
    const lock = await keepAwake(onFailure);
    expect(await lock.granted).toBe(false);
    lock.release();
    expect(onFailure.mock.calls).toEqual([["systemd-inhibit is not installed"]]);
  });

  test("a recording that is refused says nothing of sleep", async () => {
    vi.stubEnv("PATH", scratchFolder());
    onTestFinished(() => void vi.unstubAllEnvs());
    const lab = new Lab();
    const path = join(scratchFolder(), "no", "p01.xdf");
    await expect(lab.record(0, { path, disk: undefined, allowsSleep: false })).rejects.toThrow(
      /no such/,
    );
    expect(lab.notices).toEqual([]);
  });

  test("a request that is lost later is reported", async () => {
    const started = inhibitor("exec cat");
    const onFailure = vi.fn();
    expect(await (await keepAwake(onFailure)).granted).toBe(true);
    process.kill((await started()).pid);
    await until(() => onFailure.mock.calls.length === 1);
  });
});
