import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { childrenOf } from "../support/descendants.js";
import { CLI_PATH, runCli, startCli, startProcess } from "../support/processes.js";
import { scratchPath } from "../support/scratch.js";
import { until } from "../support/wait.js";

test("a kit file is emulated and recorded, the amplifier's own stream included", async () => {
  const [kit, out] = [scratchPath("kit.yaml"), scratchPath("kit.xdf")];
  writeFileSync(kit, "devices:\n  - device: beplus\n  - device: neurosky\n    name: Forehead\n");
  const { code } = await runCli(["kit", kit, "--emulate", "--record", out, "--duration", "1"]);
  expect(code).toBe(0);

  const { streams } = JSON.parse((await runCli(["info", out, "--json"])).stdout);
  const eeg = streams.filter(({ type, samples }) => type === "EEG" && samples > 0);
  expect(eeg.map(({ nominalRate }) => nominalRate).sort()).toEqual([256, 512]);
  expect(streams.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["Forehead", "BePlusLTM Time Marker"]),
  );
  expect(streams.filter(({ emulated }) => !emulated)).toEqual([]);
});

const onLinux = test.runIf(process.platform === "linux");

function recordingKit(more = "") {
  const [kit, out] = [scratchPath("kit.yaml"), scratchPath("kit.xdf")];
  writeFileSync(kit, `devices:\n  - device: neurosky\n${more}`);
  return { out, args: ["kit", kit, "--emulate", "--record", out, "--json"] };
}

function childCalled(parent: number, words: string) {
  return childrenOf(parent).find((pid) =>
    readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " ").includes(` ${words} `),
  )!;
}

onLinux("a killed recorder goes on in a new part, and Ctrl-C loses no device", async () => {
  const { out, args } = recordingKit();
  const kit = startCli(args);
  await kit.printed(/Recorder: recording, [1-9]/);
  process.kill(childCalled(kit.child.pid!, "record"), "SIGKILL");
  await kit.printed(/continues in a new part[^]*Recording to .*split-002[^]*Recorder: recording/);
  // A terminal sends it to every process.
  for (const pid of [...childrenOf(kit.child.pid!), kit.child.pid!]) process.kill(pid, "SIGINT");
  const { code, stdout, stderr } = await kit.ended;
  const { devices, recording } = JSON.parse(stdout);
  expect([code, stderr]).toEqual([0, expect.not.stringMatching(/lost|Starting it again/)]);
  expect(devices).toMatchObject([{ state: "streaming", restarts: 0 }]);
  expect(recording).toMatchObject({
    earlierPaths: [out],
    paths: [out.replace(".xdf", "_split-002.xdf")],
  });
});

test("the devices are recorded at once, and a stream that never came is named", async () => {
  const { args } = recordingKit("alsoRecord: Task, Keys\n");
  const { code, stdout, stderr } = await runCli([...args, "--duration", "1"]);
  const { recording } = JSON.parse(stdout);
  expect([code, recording.missing]).toEqual([1, ["Task, Keys"]]);
  expect(recording.durationSeconds).toBeGreaterThan(0.99);
  expect(stderr).toContain('when it appears: "Task, Keys"');
  expect(stderr).toContain("write a list: alsoRecord: [Task, Keys]");
});

onLinux("a device that is dead at the end decides the exit status", async () => {
  const kit = startCli(recordingKit().args);
  await kit.printed(/Recording to/);
  const emulator = childCalled(kit.child.pid!, "emulate neurosky");
  process.kill(emulator, "SIGSTOP");
  await kit.printed(/neurosky: No data/).finally(() => kit.child.kill("SIGINT"));
  await kit.printed(/"recording"/).finally(() => process.kill(emulator, "SIGKILL"));
  const { code, stderr } = await kit.ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining("neurosky was not streaming")]);
});

onLinux.each([
  ["ends it cleanly", "/usr/bin/node", false],
  ["leaves it running under nohup", "/usr/bin/nohup", true],
])("a hang-up %s", async (_, shellsProgram, goesOn) => {
  const { out, args } = recordingKit();
  // In a session of its own, whether or not the tests run in a terminal.
  const command = [process.execPath, CLI_PATH, ...args, "--duration", "3"];
  const kit = startProcess("setsid", command, { env: { _: shellsProgram } });
  await kit.printed(/Recording to/);
  await until(() => existsSync(out));
  process.kill(-kit.child.pid!, "SIGHUP");
  const { code, stdout } = await kit.ended;
  expect([code, JSON.parse(stdout).recording.reason]).toEqual([
    0,
    goesOn ? "duration" : "requested",
  ]);
});

test("an existing file is refused, and stays whole", async () => {
  const out = scratchPath("p01.xdf");
  writeFileSync(out, "yesterday");
  const { code, stderr } = await runCli(["kit", "lightweight", "--emulate", "--record", out]);
  expect([code, readFileSync(out, "utf8")]).toEqual([2, "yesterday"]);
  expect(stderr).toMatch(/^error: .*exists/);
});

test("a real kit that lacks a port says how to give one", async () => {
  const { code, stderr } = await runCli(["kit", "heavyweight"]);
  expect(code).toBe(2);
  expect(stderr).toContain("--set shimmer.port=");
});

test("the published schema is today's: `npm run reference` writes it", async () => {
  const published = readFileSync(new URL("../../docs/kit.schema.json", import.meta.url), "utf8");
  expect(JSON.parse((await runCli(["kit", "--schema"])).stdout)).toEqual(JSON.parse(published));
});
