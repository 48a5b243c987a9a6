import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { markerPlan, readAll, recordingOf, saved } from "../../../core/formats/recordings.js";
import {
  EEG,
  LOST_SAMPLES,
  TRACE,
  linesOf,
  tableWith,
  timesIn,
} from "../../../core/retime/files.js";
import { score } from "../../../core/timing/scenarios.js";
import { runCli } from "../../../support/processes.js";
import { scratchPath } from "../../../support/scratch.js";

test("a CSV keeps its rows and gains a time", async () => {
  const [input, output] = [tableWith(), scratchPath("out.csv")];
  const flags = ["--rate", "128", "--counter-wrap", "128", "--live", "--json"];
  const { code, stdout } = await runCli(["retime", input, output, ...flags]);
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    live: true,
    streams: [{ lostSamples: LOST_SAMPLES }],
  });
  expect(linesOf(output)[0]).toBe("arrival,counter,time");
  expect(linesOf(output).map((line) => line.replace(/,[^,]*$/, ""))).toEqual(linesOf(input));
  expect(score(timesIn(output), TRACE.truth).p95Ms).toBeLessThan(0.5);
});

test("an XDF gets new stamps, and its values, its markers and the input stay", async () => {
  const markers = markerPlan(
    [
      [5010.123, "go"],
      [5030.5, "stop"],
    ],
    { rateHz: 10 },
  );
  const { path } = await saved(recordingOf(EEG, markers), "in.xdf");
  const [bytes, output] = [readFileSync(path), scratchPath("out.xdf")];
  const { code, stdout } = await runCli(["retime", path, output]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/true rate +126\.88\d+ Hz/);
  expect(stdout).toMatch(/"Events" was not changed/);
  expect(readFileSync(path).equals(bytes)).toBe(true);
  const [before, after] = [await readAll(path), await readAll(output)];
  expect(score(after.first.times, TRACE.truth, 0).p95Ms).toBeLessThan(0.25);
  expect(after.streams.map(({ rows }) => rows)).toEqual(before.streams.map(({ rows }) => rows));
  expect(after.streams[1].times).toEqual(markers.times);
});

test("the input is not overwritten, even with --force", async () => {
  const input = tableWith();
  const lines = linesOf(input);
  const { code, stderr } = await runCli(["retime", input, input, "--force"]);
  expect(code).toBe(2);
  expect(stderr.trim().split("\n")).toEqual([expect.stringContaining(input)]);
  expect(linesOf(input)).toEqual(lines);
});

test("the reason for leaving a stream alone is given once", async () => {
  const { path } = await saved(recordingOf({ ...EEG, rateHz: 250 }), "in.xdf");
  const { stdout, stderr } = await runCli(["retime", path, scratchPath("out.xdf")]);
  const [, reason] = /keeps its time stamps\. (.+)/.exec(stderr);
  expect(stdout).toContain("was not changed");
  expect(stdout).not.toContain(reason);
});
