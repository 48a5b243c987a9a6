import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openRecording } from "../../../../core/formats/open.js";
import { provenanceOf } from "../../../../core/stream/provenance.js";
import {
  channelOf,
  emulatorForTest,
  listenTo,
  serialDeviceForTest,
  stampsOf,
} from "../../../support/bridges.js";
import { runCli, startCli } from "../../../support/processes.js";
import { scratchPath } from "../../../support/scratch.js";

async function rerun(capture: string, ...flags: string[]) {
  const path = scratchPath("rerun.xdf");
  expect(await runCli(["rerun", capture, path, ...flags])).toMatchObject({ code: 0 });
  const recording = await openRecording(path);
  const { id, header } = recording.streams[0]!;
  const blocks = [];
  for await (const block of recording.blocks({ streamIds: [id], stamps: "raw" }))
    blocks.push(block);
  await recording.close();
  return { spec: header, blocks };
}

// Windows has no signal that lets a child close its files.
test.skipIf(process.platform === "win32")(
  "the command that an emulator prints streams, and its capture reruns to the same samples",
  async () => {
    const emulator = startCli(["emulate", "shimmer", "--latency-ms", "30", "--wave", "square"]);
    const [, command] = await emulator.printed(/Connect with: driftlock (.*tcp:.*)\n/);
    const capture = scratchPath("wrist.capture");
    const bridge = startCli([
      ...command!.split(" "),
      "--name",
      "Wrist µ",
      "--capture",
      capture,
      "--json",
    ]);
    const live = await listenTo("Wrist µ");
    await live.untilSamples(64);
    const { code, stdout } = await bridge.stop();
    const { state, streams } = JSON.parse(stdout);
    expect([code, state, (await emulator.stop()).code]).toEqual([0, "stopped", 0]);
    expect(provenanceOf(live.spec)).toMatchObject({ compensation: "clock-fit", latencyMs: 30 });

    const again = await rerun(capture);
    const skipped = stampsOf(again).indexOf(stampsOf(live)[0]!);
    const heard = (all: Float64Array) => all.slice(skipped, skipped + live.count());
    expect(again.spec.name).toBe("Wrist µ");
    expect(stampsOf(again)).toHaveLength(streams[0].sampleCount);
    expect(heard(stampsOf(again))).toEqual(stampsOf(live));
    expect(heard(channelOf(again, 1))).toEqual(channelOf(live, 1));

    const nominal = stampsOf(await rerun(capture, "--compensation", "none"));
    expect(nominal.at(-1)! - nominal[0]!).toBeCloseTo((nominal.length - 1) / 128, 9);
  },
);

test("--port takes a tracker's address, and --duration ends with the figures", async () => {
  const { address } = await emulatorForTest("smi");
  const flags = ["--port", address, "--listen-port", "0", "--rate", "30", "--duration", "0.3"];
  const { code, stdout } = await runCli(["bridge", "smi", ...flags]);
  expect(stdout).toMatch(/^iViewX +stopped[^]*Recorded rate.*quality.*on arrival.*fitted/m);
  expect(code).toBe(0);
});

test("a device that never streams times out, and leaves no capture", async () => {
  const port = await serialDeviceForTest(() => undefined);
  const capture = scratchPath("nothing.capture");
  const flags = ["--port", port, "--timeout", "0.2", "--capture", capture];
  const { code, stderr } = await runCli(["bridge", "neurosky", ...flags]);
  expect(stderr).toMatch(/error: The neurosky bridge got no samples within 0.2 s/);
  expect([code, existsSync(capture)]).toEqual([2, false]);
});

test.each([
  [["bridge", "neurosky", "--port", "no-such-port"], /no serial port no-such-port.*--port/],
  [["bridge", "beplus", "--port", "COM3"], /no serial connection.*driftlock bridge beplus/],
  [["emulate", "epoc"], /no device "epoc". Choose from: emotiv/],
])("%j is refused in one line", async (args, message) => {
  const { code, stdout, stderr } = await runCli(args);
  expect(stderr.trim().split("\n")).toEqual([expect.stringMatching(message)]);
  expect([code, stdout]).toEqual([2, ""]);
});

test("rerun replaces no file", async () => {
  const path = scratchPath("precious.xdf");
  writeFileSync(path, "precious");
  const { code, stderr } = await runCli(["rerun", scratchPath("any.capture"), path]);
  expect(stderr).toMatch(/already exists/);
  expect([code, readFileSync(path, "utf8")]).toEqual([2, "precious"]);
});

test("the entry that an emulator prints is a kit whose streams are marked as emulated", async () => {
  const emulator = startCli(["emulate", "neurosky"]);
  const [, entry] = await emulator.printed(/kit file:\n(.*emulated: true\n)/s);
  const kit = scratchPath("kit.yaml");
  writeFileSync(kit, `devices:\n${entry}    name: Started by hand\n`);
  const running = startCli(["kit", kit]);
  const live = await listenTo("Started by hand");
  await Promise.all([running.stop(), emulator.stop()]);
  expect(provenanceOf(live.spec).emulated).toBe(true);
});
