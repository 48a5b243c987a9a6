import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { runCli } from "../support/processes.js";
import { scratchPath } from "../support/scratch.js";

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

test("the published schema is today's: `npm run schema` writes it", async () => {
  const published = readFileSync(new URL("../../docs/kit.schema.json", import.meta.url), "utf8");
  expect(JSON.parse((await runCli(["kit", "--schema"])).stdout)).toEqual(JSON.parse(published));
});
