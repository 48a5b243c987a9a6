import { expect, test } from "vitest";
import { readStudySettings } from "../../../../app/cli/bids-settings.js";
import { dataset, xdfOf } from "../../../core/bids/datasets.js";
import { fileWith } from "../../../core/formats/recordings.js";
import { runCli } from "../../../support/processes.js";

test("a flag overrides the settings file, and what is missing names its flag", async () => {
  const { root, json } = dataset();
  const settings = fileWith("study.yaml", "mains-hz: 50\nauthors: [A, B]\n");
  const args = ["bids", await xdfOf(), "--root", root, "--participant", "01", "--task", "t"];
  const first = await runCli([...args, "--settings", settings, "--mains-hz", "60", "--json"]);
  expect(JSON.parse(first.stdout).files).toMatchObject([{ added: true, name: "sub-01_task-t" }]);
  expect(first.stderr).toContain("give --eeg-reference");
  expect(json("eeg.json").PowerLineFrequency).toBe(60);
  expect(json("description.json").Authors).toEqual(["A", "B"]);
  expect(await runCli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining("--force") });
});

test.each([
  "Mains_Hz: 50 Hz\r\nscreen-size-cm: 53,5 × 30\r\nlicense:\r\n",
  '\uFEFF{"mainsHz": 50, "screenSizeCm": [53.5, 30]}',
])("settings are read as people type them: %j", async (text) => {
  expect(await readStudySettings(fileWith("s.txt", text))).toEqual({
    mainsHz: 50,
    screenSizeCm: [53.5, 30],
  });
});

test.each([
  ["mains: 50", /unknown setting "mains".*mains-hz/],
  ["screen-pixels: 1920", /width and a height/],
  ["mains-hz 50", /not a list of settings/],
])("a wrong setting is named: %j", async (text, message) => {
  await expect(readStudySettings(fileWith("s.yaml", text))).rejects.toThrow(message);
});

test("a setting that is null in JSON is not given", async () => {
  const path = fileWith("s.json", '{"eegReference": null, "mainsHz": 50}');
  expect(await readStudySettings(path)).toEqual({ mainsHz: 50 });
});
