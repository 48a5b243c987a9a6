import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readBack } from "../app/dashboard/ui.js";
import { until } from "../support/wait.js";
import { seeMoving, visit } from "./visit.js";

const RECORDING = "sub-P007/ses-S001/eeg/sub-P007_ses-S001_task-Reading_run-001_eeg.xdf";

function longestStepSeconds(stampsSeconds: number[]) {
  return Math.max(...stampsSeconds.slice(1).map((seconds, at) => seconds - stampsSeconds[at]));
}

test("a whole session: start a kit, watch, record through a reload and a pulled plug, export", async () => {
  const { page, ui, press, button, field, card, plot, alarms, see, go } = await visit();
  await press("Start kit");
  for (const device of ["emotiv", "smi", "shimmer"]) await see("streaming", card(device));
  await see(/^1\d\d\.\d{3} Hz$/, card("emotiv"));

  await go("Streams");
  await seeMoving(plot("EPOC"));
  await seeMoving(plot("Shimmer"));

  await go("Record");
  await field("Participant").fill("P007");
  await field("Task").fill("Reading");
  await field("Notes").fill("Slept well.");
  await page.getByText("Marker buttons and the lab's checklist").click();
  await field("The lab's checklist").fill("Consent signed");
  await see(`Next file: ${RECORDING}`);
  await see("Within 5 % of nominal");
  await press("Start recording");
  await see("Not ticked: Consent signed", page.getByRole("dialog"));
  await press("Record anyway");
  await press("start");
  await see('Marked "start"');

  await page.reload();
  await see("recording", card("Streams in the file").getByRole("row", { name: /^Shimmer OK/ }));
  await go("Devices");
  await press("Pull the plug", card("shimmer"));
  await see("shimmer: No data", alarms);
  await see("Nothing comes from Shimmer", alarms);
  // Words and a shape, and not colour alone. A hidden tab shows it in its title.
  expect(await alarms.getByRole("img", { name: "Problem" }).count()).toBeGreaterThan(0);
  await until(async () => (await page.title()).startsWith("⚠ Trouble"));
  await press("Plug in", card("shimmer"));
  await alarms
    .getByText(/No data|Nothing comes/)
    .first()
    .waitFor({ state: "hidden" });
  await press("stop");
  await see('Marked "stop"');
  await press("Stop recording");
  await press("Stop and save");
  await button("Stop recording").waitFor({ state: "hidden" });

  const { streams, fileHeaderXml } = await readBack(join(ui.folder, RECORDING));
  const { EPOC, Shimmer, "Dashboard-markers": markers } = streams;
  expect(markers.values).toEqual(["start", "stop"]);
  expect(EPOC.lastSeconds! - EPOC.firstSeconds!).toBeGreaterThan(2);
  // The reload lay between the markers, and cost nothing.
  expect(EPOC.firstSeconds).toBeLessThan(markers.stampsSeconds[0] + 1);
  expect(EPOC.lastSeconds).toBeGreaterThan(markers.stampsSeconds[1] - 1);
  expect(longestStepSeconds(EPOC.stampsSeconds)).toBeLessThan(1);
  expect(longestStepSeconds(Shimmer.stampsSeconds)).toBeGreaterThan(1);
  expect(fileHeaderXml).toMatch(/Slept well\.[^]*Started despite: .*Not ticked: Consent signed/);

  await go("Files");
  await press(RECORDING);
  await press("Export");
  const downloading = page.waitForEvent("download");
  await page.getByRole("link", { name: /^exports\/.*_EPOC\.csv$/ }).click();
  const rows = readFileSync(await (await downloading).path(), "utf8")
    .trimEnd()
    .split("\n");
  expect(rows[0]).toMatch(/^time,AF3,/);
  expect(rows.length).toBe(1 + EPOC.sampleCount);
}, 300_000);
