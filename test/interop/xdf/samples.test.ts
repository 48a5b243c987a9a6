import { readFileSync, readdirSync } from "node:fs";
import { expect } from "vitest";
import { repairXdf } from "../../../core/formats/xdf/repair.js";
import { load } from "../../core/formats/xdf/bytes.js";
import { runCli } from "../../support/processes.js";
import { scratchPath } from "../../support/scratch.js";
import { referencePath, testWithSamples } from "../peers.js";
import { readWithPyxdf } from "./pyxdf.js";

const samplePath = (name: string) => referencePath(`samples/xdf/${name}`);
const CUT = "openbci-truncated.xdf";

function expectations() {
  const entries = Object.entries(JSON.parse(readFileSync(samplePath("expected.json"), "utf8")));
  expect(entries).toHaveLength(readdirSync(samplePath("")).filter((n) => /\.xdf$/.test(n)).length);
  return entries.map(([name, { streams }]) => ({ name, streams }));
}

const within = (seconds: number | null, tolerance: number) =>
  seconds === null ? null : expect.toSatisfy((value) => Math.abs(value - seconds) < tolerance);

testWithSamples("info agrees with pyxdf on every real recording", async () => {
  for (const { name, streams } of expectations()) {
    const { code, stdout } = await runCli(["info", samplePath(name), "--json"]);
    const expected = streams.map((stream) => ({
      id: stream.id,
      name: stream.name,
      type: stream.type,
      format: stream.format,
      channels: stream.channels,
      nominalRate: stream.nominalRate,
      samples: stream.samples,
      first: within(stream.firstSynced, 1e-3),
      last: within(stream.lastSynced, 1e-3),
    }));
    // pyxdf drops the whole of a chunk that is cut.
    if (name === CUT) {
      expected[0].samples = expect.toSatisfy((count) => count >= streams[0].samples);
      expected[0].last = within(streams[0].lastSynced + 0.25, 0.251);
    }
    expect({ code, ...JSON.parse(stdout) }, name).toMatchObject({ code: 0, streams: expected });
  }
});

testWithSamples("the values and raw stamps of every real recording are pyxdf's", async () => {
  for (const { name, streams } of expectations()) {
    const file = await load(samplePath(name), { stamps: "raw" });
    for (const [index, expected] of streams.entries()) {
      const stamps = file.streams[index].stamps.slice(0, expected.samples);
      const values = file.streams[index].values.slice(0, expected.samples * expected.channels);
      expect([stamps[0] ?? null, stamps.at(-1) ?? null], name).toEqual([
        expected.firstRaw,
        expected.lastRaw,
      ]);
      if (expected.sum === null) {
        expect(values.slice(0, expected.channels), name).toEqual(expected.firstSample ?? []);
      } else {
        const sum = values.filter(Number.isFinite).reduce((total, value) => total + value, 0);
        expect(sum, name).toEqual(within(expected.sum, 1e-9 * Math.abs(expected.sum) + 1e-6));
      }
    }
  }
});

testWithSamples(
  "pyxdf reads the repair of a real crashed recording without a warning",
  async () => {
    const output = scratchPath("whole.xdf");
    const { streams } = await repairXdf(samplePath(CUT), output);
    const [before, after] = await readWithPyxdf(samplePath(CUT), output);
    expect(before.warnings.join()).toContain("corruption");
    expect(after.warnings).toEqual([]);
    expect(after.streams[0].stamps).toHaveLength(streams[0].samples);
    expect(after.streams[0].values.slice(0, before.streams[0].values.length)).toEqual(
      before.streams[0].values,
    );
  },
);
