import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";

test("a kit of a Cyton, a Muse and a Polar is emulated and recorded, and a capture replays", async () => {
  const folder = scratchFolder();
  const [kit, out, again] = ["kit.yaml", "kit.xdf", "again.xdf"].map((name) => join(folder, name));
  const captures = join(folder, "captures");
  const devices = [{ device: "cyton" }, { device: "muse" }, { device: "polar", capture: captures }];
  writeFileSync(kit, JSON.stringify({ devices }));
  const recorded = await runCli(["kit", kit, "--emulate", "--record", out, "--duration", "3"]);
  expect(recorded.code, recorded.stderr).toBe(0);

  const streamsOf = async (path: string) =>
    JSON.parse((await runCli(["info", path, "--json"])).stdout).streams;
  const streams = await streamsOf(out);
  const expected = [
    { name: "Cyton", type: "EEG", nominalRate: 250 },
    { name: "Muse", type: "EEG", nominalRate: 256 },
    { name: "Muse-ppg", type: "PPG", nominalRate: 64 },
    { name: "Polar", type: "ECG", nominalRate: 130 },
    { name: "Polar-acceleration", type: "Accelerometer", nominalRate: 50 },
  ];
  for (const wanted of expected) {
    const stream = streams.find(({ name }) => name === wanted.name);
    expect(stream).toMatchObject({ ...wanted, emulated: true });
    expect(stream.samples).toBeGreaterThan(wanted.nominalRate);
  }

  expect((await runCli(["rerun", join(captures, readdirSync(captures)[0]), again])).code).toBe(0);
  expect((await streamsOf(again))[0]).toMatchObject({ name: "Polar", type: "ECG", emulated: true });
});
