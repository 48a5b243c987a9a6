import { expect, test } from "vitest";
import { specOf, transportForTest } from "../../../core/lsl/helpers.js";
import { runCli } from "../../../support/processes.js";
import { until } from "../../../support/wait.js";

/** A busy machine may miss the deadline of one search, which the user would simply repeat. */
function listing(args: string[], isComplete: (stdout: string) => boolean) {
  return until(async () => {
    const { stdout } = await runCli(["streams", "--timeout", "0.5", ...args]);
    return isComplete(stdout) && stdout;
  });
}

test("it lists namesakes apart, keeps names out of the terminal's control, and filters", async () => {
  const transport = await transportForTest();
  const marker = {
    name: "Cue\u009b2J\n",
    type: "Markers",
    format: "string",
    nominalRateHz: 0,
  } as const;
  for (const changes of [{ name: "EEG" }, { name: "EEG" }, marker]) {
    await transport.createOutlet(specOf(changes));
  }
  const rows = (await listing([], (text) => text.split("\n").length > 4)).split("\n");
  expect(rows[1]).toMatch(/^Cue\\u009b2J\\u000a +Markers +3 +irregular +string .*127\.0\.0\.1/);
  expect(rows.slice(2, 4)).toEqual(Array(2).fill(expect.stringMatching(/^EEG +EEG +3 +100 Hz/)));
  const json = await listing(["--json", "--query", "type='Markers'"], (text) =>
    text.includes("uid"),
  );
  expect(JSON.parse(json).streams).toMatchObject([
    { name: marker.name, channels: 3, nominalRate: 0 },
  ]);
});

test("no stream is no error, but a bad query is", async () => {
  const [empty, bad] = await Promise.all([
    runCli(["streams", "--timeout", "0.1"]),
    runCli(["streams", "--query", "type="]),
  ]);
  expect(empty).toMatchObject({ code: 0, stdout: "", stderr: expect.stringMatching(/doctor/) });
  expect(bad).toMatchObject({ code: 2, stderr: expect.stringMatching(/^error: The query .*\n$/) });
});
