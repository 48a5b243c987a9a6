import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { EEG, dataset, xdfOf } from "../core/bids/datasets.js";
import { evenTimes } from "../core/formats/recordings.js";
import { runCli, startCli } from "../support/processes.js";
import { until } from "../support/wait.js";

const argsFor = (path: string, root: string, participant: string) => [
  "bids",
  path,
  "--root",
  root,
  "--participant",
  participant,
  "--task",
  "t",
];

test.each(["SIGKILL", "SIGINT"] as const)(
  "%s in the middle of adding leaves the dataset as it was",
  async (signal) => {
    const { root, add, contents } = dataset();
    const short = await xdfOf();
    await add(short);
    const before = contents();
    // Resampling to a high rate takes far longer than the test needs to notice it.
    const long = await xdfOf([{ ...EEG, times: evenTimes(60_000, 100) }]);
    const cli = startCli([...argsFor(long, root, "02"), "--eeg-rate-hz", "90000"]);
    await until(() =>
      readdirSync(root, { recursive: true }).some((name) => /sub-02.*\.eeg$/.test(String(name))),
    );
    expect((await cli.stop(signal)).code).not.toBe(0);
    expect(Object.entries(contents()).filter(([name]) => !name.startsWith("."))).toEqual(
      Object.entries(before),
    );
    expect((await runCli(argsFor(short, root, "02"))).code).toBe(0);
    expect(readdirSync(root).filter((name) => name.startsWith("."))).toEqual([]);
  },
);

test("calls at the same time lose no participant", async () => {
  const { root, rows } = dataset();
  const path = await xdfOf();
  const ended = await Promise.all(["a", "b", "c"].map((name) => runCli(argsFor(path, root, name))));
  expect(ended.map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(rows("participants.tsv").flat().sort()).toEqual([
    "participant_id",
    "sub-a",
    "sub-b",
    "sub-c",
  ]);
  expect(readdirSync(join(root, "sourcedata/sub-a"))).toEqual([
    "sub-a_task-t_report.html",
    "sub-a_task-t_source.xdf",
  ]);
});
