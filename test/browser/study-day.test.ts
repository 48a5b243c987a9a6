import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { readBack } from "../app/dashboard/ui.js";
import { startProcess } from "../support/processes.js";
import { until } from "../support/wait.js";
import { seeMoving, seeTraces, visit } from "./visit.js";

const VALIDATOR = fileURLToPath(new URL("../../.venv/bin/bids-validator-deno", import.meta.url));
const runOf = (participant: string) =>
  `sub-${participant}/ses-S001/eeg/sub-${participant}_ses-S001_task-Reading_run-001`;

function longestStepSeconds(stampsSeconds: number[]) {
  return Math.max(...stampsSeconds.slice(1).map((seconds, at) => seconds - stampsSeconds[at]));
}

/** By how many pixels the page, or the list of streams in it, would have to be scrolled. */
function overflowOf(page: Page) {
  return page
    .locator("html, .health > ul")
    .evaluateAll((all) =>
      all.flatMap((each) => [
        each.scrollHeight - each.clientHeight,
        each.scrollWidth - each.clientWidth,
      ]),
    );
}

test("a study day: from an empty folder to a valid BIDS dataset of two participants", async () => {
  const { page, ui, press, button, field, card, plot, alarms, see, go } = await visit();
  await page.setViewportSize({ width: 1280, height: 720 });
  const health = (stream: string) =>
    card("Streams in the file")
      .getByRole("listitem")
      .filter({ has: page.getByTitle(stream, { exact: true }) });
  const hasFocus = () => page.evaluate(() => document.activeElement !== document.body);
  const record = async () => {
    await press("Start recording");
    await see("Not ticked: Consent signed", page.getByRole("dialog"));
    await see("This kit was never calibrated", page.getByRole("dialog"));
    await press("Record anyway");
    await page.getByRole("button", { name: "artefact", disabled: false }).waitFor();
    await health("EPOC")
      .getByText(/Hz|gap/)
      .waitFor();
    expect(await hasFocus()).toBe(true);
  };
  const stop = async () => {
    await press("Stop recording");
    await press("Stop and save");
    await see(/contains emulated devices/, card("Quality report"));
    expect(await hasFocus()).toBe(true);
  };

  await go("Set up");
  await page
    .getByRole("group", { name: /^Shimmer/ })
    .getByLabel("Rate (Hz)")
    .fill("64");
  await field("Name of your kit").fill("lab");
  await press("Save kit");
  await see("Saved as kits/lab.yaml.");

  await go("Devices");
  await press("Start kit");
  for (const device of ["emotiv", "smi", "shimmer"]) await see("streaming", card(device));

  await go("Participant");
  await page.getByRole("img", { name: "AF3: good" }).waitFor();
  await page.getByRole("img", { name: "Spectrum of the EEG" }).waitFor();
  await page.getByRole("img", { name: /^Gaze at \d+, \d+/ }).waitFor();
  await see(/^\d+ bpm$/, card("Pulse"));
  await see("within its range", card("Skin"));
  await field("High-pass").selectOption("1");
  await seeMoving(plot("the participant"));

  await go("Record");
  await field("Participant").fill("P009");
  await field("Task").fill("Reading");
  await field("Notes").fill("Slept well.");
  await page.getByText("Marker buttons and your own checklist").click();
  await field("Your own checklist").fill("Consent signed");
  await see(`Next file: ${runOf("P009")}_eeg.xdf`);
  await record();
  await press("start");
  await see("start", card("Latest markers"));

  await page.reload();
  await seeMoving(plot("the recording"));
  await field("Note").fill("Cable caught");
  await press("Add note");
  await see("note: Cable caught", card("Latest markers"));
  // On a busy computer a passing alarm may take some of the room.
  await until(async () => (await overflowOf(page)).join() === "0,0,0,0");
  await go("Devices");
  await press("Pull the plug", card("shimmer"));
  await see("shimmer: No data", alarms);
  await see("No data from Shimmer", alarms);
  // Words and a shape, and not colour alone. A hidden tab shows it in its title.
  expect(await alarms.getByRole("img", { name: "Problem" }).count()).toBeGreaterThan(0);
  await until(async () => (await page.title()).startsWith("⚠ Problem"));
  await go("Record");
  await see("no data", health("Shimmer"));
  expect((await overflowOf(page)).slice(0, 2)).toEqual([0, 0]);
  await go("Devices");
  await press("Plug in", card("shimmer"));
  await alarms
    .getByText(/No data/)
    .first()
    .waitFor({ state: "hidden" });
  await go("Record");
  await see(/\d gaps?, /, health("Shimmer"));
  await press("stop");
  await see("stop", card("Latest markers"));
  await stop();

  await see(/"Shimmer".* (lost|gap)/, card("Quality report"));
  await press("Next marker");
  await press("Next marker");
  await see(/^2 of 3, at .*: note: Cable caught/);
  await field("Position in the recording").press("End");
  await page
    .getByRole("img", { name: /^Signals from (?!00:00)/ })
    .and(page.locator('[aria-busy="false"]'))
    .waitFor();
  await seeTraces(page.getByRole("img", { name: /^Signals from/ }));

  await press("Next participant");
  await page.getByRole("heading", { name: "Participant", level: 1 }).waitFor();
  await go("Record");
  await see(`Next file: ${runOf("P010")}_eeg.xdf`);
  expect(await field("Notes").inputValue()).toBe("");
  await record();
  await press("start");
  await see(/Recording 00:(0[4-9]|[1-5]\d)|Recording 0[1-9]:/);
  await stop();
  await go("Devices");
  await press("Stop kit");
  await go("Review");
  for (const participant of ["P009", "P010"])
    await card("Recordings")
      .getByRole("button", { name: new RegExp(`^${participant}.*emulated.*\\d (warning|problem)`) })
      .waitFor();

  await press("Export to BIDS…");
  await field("Mains frequency (Hz)").fill("50");
  await field("EEG reference").fill("CMS/DRL");
  await press("Export all (2)");
  await see("Added 2 recordings to the folder bids.");
  await button("Close").click();

  const root = join(ui.folder, "bids");
  const { stdout } = await startProcess(VALIDATOR, [root, "--format", "json"], {
    env: { DENO_NO_UPDATE_CHECK: "1" },
  }).ended;
  const { issues, summary } = JSON.parse(stdout);
  expect(
    issues.issues.filter(({ severity }: { severity: string }) => severity === "error"),
  ).toEqual([]);
  expect(summary.subjects.sort()).toEqual(["P009", "P010"]);
  const folder = join(root, "sub-P009/ses-S001/eeg");
  const events = readdirSync(folder).find((name) => /run-\d+_events\.tsv$/.test(name))!;
  expect(readFileSync(join(folder, events), "utf8")).toMatch(/start[^]*note: Cable caught[^]*stop/);

  const { streams, fileHeaderXml } = await readBack(join(ui.folder, `${runOf("P009")}_eeg.xdf`));
  const { EPOC, Shimmer, "Dashboard-markers": markers } = streams;
  expect(markers.values).toEqual(["start", "note: Cable caught", "stop"]);
  // The reload lay between the markers, and cost nothing.
  expect(EPOC.firstSeconds).toBeLessThan(markers.stampsSeconds[0] + 1);
  expect(EPOC.lastSeconds).toBeGreaterThan(markers.stampsSeconds[2] - 1);
  expect(longestStepSeconds(EPOC.stampsSeconds)).toBeLessThan(1);
  expect(longestStepSeconds(Shimmer.stampsSeconds)).toBeGreaterThan(1);
  expect(Shimmer.header.nominalRateHz).toBe(64);
  // The plot's high-pass has left the headset's offset in the file.
  expect(EPOC.values[0]).toBeGreaterThan(3000);
  expect(fileHeaderXml).toMatch(
    /emulated devices[^]*Slept well\.[^]*Not ticked: Consent signed[^]*never calibrated/,
  );
  expect((await readBack(join(ui.folder, `${runOf("P010")}_eeg.xdf`))).fileHeaderXml).not.toContain(
    "Slept",
  );
});
