import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { seededRandom } from "../../../core/random.js";
import type { XmlTree } from "../../../core/stream/xml.js";
import { runCli } from "../../support/processes.js";
import { scratchPath } from "../../support/scratch.js";
import { evenTimes, markerPlan, rampPlan, readAll, recordingOf, saved } from "./recordings.js";

const plan = (name: string, type: string, rateHz: number, channels: string[]) =>
  rampPlan(0, rateHz, {
    name,
    type,
    channels,
    times: evenTimes(4 * rateHz, 0.99 * rateHz),
    row: (seconds) => channels.map((_, at) => at + Math.sin(seconds)),
  });
const kit = recordingOf(
  plan("Contact", "Contact-Quality", 2, ["AF3", "O1"]),
  plan("Head", "EEG", 128, ["AF3", "COUNTER", "O1", "INTERPOLATED", "Trigger"]),
  plan("Head-timing", "Timing", 1, ["Drift"]),
  plan("Skin", "GSR", 32, ["GSR", "COUNTER"]),
  plan("Head-clean", "EEG", 128, ["O1"]),
  markerPlan([[101, "go"]]),
);

function edfLabels(path: string): string[] {
  const text = readFileSync(path, "latin1");
  const labels = text.slice(256, 256 + 16 * (Number(text.slice(252, 256)) - 1));
  return labels.match(/.{16}/g)!.map((label) => label.trim());
}

test("EDF keeps every channel, gives electrodes their plain labels, and warns once", async () => {
  const { path, warnings, details } = await saved(kit, "a.edf");
  expect(edfLabels(path).join(" ")).toBe(
    "AF3_0 O1_1 AF3 COUNTER_3 O1 INTERPOLATED Trigger Drift GSR COUNTER_9 O1_10",
  );
  expect(warnings).toHaveLength(1);
  expect(warnings[0]).toMatch(
    /^"Head" was resampled from 126.720 Hz .* 4 other streams: .*5 labels/,
  );
  expect(details).toContain('"Skin" was resampled from 31.680 Hz to a constant 32 Hz.');
  expect(details).toContain('"Contact: O1" is O1_1.');
});

test("--signals keeps what was measured, with codes and markers, and says what went", async () => {
  const [input, output] = [(await saved(kit, "in.xdf")).path, scratchPath("out.xdf")];
  const { stdout } = await runCli(["convert", input, output, "--signals", "--json"]);
  const [before, { streams }] = [await readAll(input), await readAll(output)];
  expect(streams.map(({ name, labels }) => `${name} ${labels.join()}`)).toEqual([
    "Head AF3,O1,Trigger",
    "Skin GSR",
    "Head-clean O1",
    "Events event",
  ]);
  expect(streams[0]!.times).toEqual(before.streams[1]!.times);
  expect(streams[0]!.rows).toEqual(before.streams[1]!.rows.map(([a, , b, , c]) => [a, b, c]));
  expect(JSON.parse(stdout).details).toContain('Left out of "Head": COUNTER, INTERPOLATED.');
});

test("with signals only, a channel that was named stays, and the copy is not the whole", async () => {
  const choice = { signals: true, streamIds: [2, 3], channels: new Map([[2, [1]]]) };
  const { path, verified } = await saved(kit, "a.xdf", { ...choice, verify: true });
  expect((await readAll(path)).streams.map(({ labels }) => labels)).toEqual([["COUNTER"]]);
  expect(verified).toBe(false);
  await expect(saved(kit, "a.csv", { signals: true, streamIds: [1, 3] })).rejects.toThrow(
    /contain only counters/,
  );
});

test("a bridge's stamps are followed where they leave a line, and are not smoothed", async () => {
  const random = seededRandom(1);
  const times = evenTimes(2560, 128).map(
    (seconds) => seconds + 0.02 * Math.exp((100 - seconds) / 3) + 0.002 * random.uniform(),
  );
  const errorOf = async (desc?: XmlTree) => {
    const clock = rampPlan(0, 128, { times, desc, row: (seconds) => [seconds] });
    const { path } = await saved(recordingOf(clock), "a.xdf", { mergeRateHz: 128 });
    const { first } = await readAll(path);
    const errors = first.times.map((seconds, at) => Math.abs(Number(first.rows[at]![0]) - seconds));
    return Math.max(...errors.slice(20, -20));
  };
  expect(await errorOf({ driftlock: { compensation: "clock-fit" } })).toBeLessThan(0.001);
  expect(await errorOf()).toBeGreaterThan(0.005);
});

test("--details lists each change in place of the summary", async () => {
  const input = (await saved(kit, "in.xdf")).path;
  const { stderr } = await runCli(["convert", input, scratchPath("out.edf"), "--details"]);
  expect(stderr.match(/"Head" was resampled/g)).toHaveLength(1);
  expect(stderr).toContain('"Skin" was resampled');
  expect(stderr).not.toContain("see --details");
});
