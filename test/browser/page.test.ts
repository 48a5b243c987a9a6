import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Locator } from "playwright-core";
import { expect, test } from "vitest";
import { openPeer, readBack } from "../app/dashboard/ui.js";
import { countingOutlet, countsUp } from "../recorder/senders.js";
import { until } from "../support/wait.js";
import { inkedColumns, pictureOf, seeMoving, visit } from "./visit.js";

const RECORDING = "sub-P001/ses-S001/eeg/sub-P001_ses-S001_task-Default_run-001_eeg.xdf";
const MOST_TABS = 80;

test("a recording can be made with the keyboard alone", async () => {
  await countingOutlet(await openPeer(), { name: "Counter" });
  const { page, ui, button, field, card, see, startWhenReady } = await visit();
  const { keyboard } = page;
  const tabTo = async (control: Locator) => {
    await control.waitFor();
    for (let tabs = 0; tabs < MOST_TABS; tabs++) {
      await keyboard.press("Tab");
      if (await control.evaluate((element) => element.matches(":focus-visible"))) return;
    }
    throw new Error(`Tab does not reach ${control}.`);
  };
  const enter = (control: Locator) => tabTo(control).then(() => keyboard.press("Enter"));

  await enter(page.getByRole("link", { name: "Record", exact: true }));
  await tabTo(field("Notes"));
  await keyboard.type("By keyboard");
  await startWhenReady(() => enter(button("Start recording")));
  await page.getByRole("button", { name: "artefact", disabled: false }).waitFor();
  await keyboard.press("3");
  await see("artefact", card("Latest markers"));
  // A digit that is typed into a field is no marker key.
  await tabTo(field("Other marker"));
  await keyboard.type("trial 1\n");
  await see("trial 1", card("Latest markers"));
  await enter(button("Stop recording"));
  await button("Cancel").waitFor();
  await keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "hidden" });
  // The focus is back on the button that asked.
  await keyboard.press("Enter");
  await enter(button("Stop and save"));
  await see(/^Saved/);

  const { streams, fileHeaderXml } = await readBack(join(ui.folder, RECORDING));
  expect(streams["Dashboard-markers"].values).toEqual(["artefact", "trial 1"]);
  expect(countsUp(streams.Counter.values as number[])).toBe(true);
  expect(fileHeaderXml).toContain("By keyboard");
});

test("in every view, Tab reaches each control, and each has a name", async () => {
  const { page, see, go } = await visit(["--emulate"]);
  const usable = "main :is(a[href], summary, :is(button, input, select, textarea):enabled):visible";
  const views = [
    "Set up",
    "Participant",
    "Review",
    "Streams",
    "Record",
    "Sync",
    "Files",
    "Arduino",
    "Attention",
    "Devices",
  ];
  const left = page.locator(usable).and(page.locator(":not([data-reached])"));
  await page.evaluate(() =>
    addEventListener("focusin", ({ target }) => ((target as HTMLElement).dataset.reached = "")),
  );
  for (const view of views) {
    await go(view);
    if (view === "Devices") await see("Settings of shimmer");
    if (view === "Set up") await see("More settings");
    // Controls may still be loading, so the reading that ends the loop is the one that is judged.
    let unreached = ["all"];
    for (let tabs = 0; tabs < 2 * MOST_TABS && unreached.length > 0; tabs++) {
      await page.keyboard.press("Tab");
      unreached = await left.evaluateAll((all) => all.map((each) => each.outerHTML));
    }
    expect(unreached, view).toEqual([]);
    const nameless = /- (button|link|checkbox|textbox|combobox|spinbutton|slider)(?! ").*/g;
    expect((await page.locator("main").ariaSnapshot()).match(nameless), view).toBeNull();
  }
});

test("markup in a stream's name or in a marker stays text, in every view and in the file", async () => {
  const name = `<b id="made">Tom's</b> & "co"`;
  const marker = `<img id=made src=x onerror=document.title='ran'>`;
  await countingOutlet(await openPeer(), { name, type: "<i id=made>EEG</i>" });
  const { page, ui, press, button, field, card, plot, see, go, startWhenReady } = await visit();
  const made = page.locator("#made");

  await go("Record");
  await see(name, card("Streams to record"));
  await startWhenReady();
  await field("Other marker").fill(marker);
  await press("Mark");
  await see(marker, card("Latest markers"));
  await see(name, card("Streams in the file"));
  expect(await made.count()).toBe(0);
  await go("Streams");
  await seeMoving(plot(name));
  await see("<i id=made>EEG</i>", card("On the network"));
  expect(await made.count()).toBe(0);
  await press("Stop recording");
  await press("Stop and save");
  await button("Stop recording").waitFor({ state: "hidden" });
  await go("Files");
  await press(RECORDING);
  await see(name, card(RECORDING));
  await press("Export");
  const downloading = page.waitForEvent("download");
  await page.getByRole("link", { name: /^exports\/.*Tom.*\.csv$/ }).click();
  const rows = readFileSync(await (await downloading).path(), "utf8")
    .trimEnd()
    .split("\n");
  expect(await made.count()).toBe(0);
  // An ordinary recording is offered its report, and no sync check that it could only fail.
  expect(await button("Run a sync test on it").count()).toBe(0);
  await press("Quality report");
  await press("Next marker");
  await see(marker, card("Signals and markers"));
  expect(await made.count()).toBe(0);

  const { streams } = await readBack(join(ui.folder, RECORDING));
  expect(rows.length).toBe(1 + streams[name].sampleCount);
  expect(streams[name].sampleCount).toBeGreaterThan(0);
  expect(streams["Dashboard-markers"].values).toEqual([marker]);
});

test("a plot pauses and is saved as a picture, and settings are saved and loaded", async () => {
  await countingOutlet(await openPeer(), { name: "Counter" });
  const { page, ui, press, field, plot, see, go } = await visit(["--token"]);
  expect(page.url()).not.toContain("token");
  await go("Streams");
  await seeMoving(plot("Counter"));
  await press("Pause");
  const nextFrames = () =>
    page.evaluate(async () => {
      for (let frame = 0; frame < 10; frame++) await new Promise(requestAnimationFrame);
    });
  await nextFrames();
  const paused = await pictureOf(plot("Counter"));
  await nextFrames();
  expect(await pictureOf(plot("Counter"))).toBe(paused);
  const downloading = page.waitForEvent("download");
  await press("Save PNG");
  expect(readFileSync(await (await downloading).path()).toString("latin1", 1, 4)).toBe("PNG");
  await press("Resume");
  await seeMoving(plot("Counter"));
  // The plot comes back with its past: more of it than can have arrived since.
  await field("Time span").selectOption("60");
  await until(async () => (await inkedColumns(plot("Counter"))).length > 60);
  await go("Files");
  await go("Streams");
  const inked = await until(async () => (await inkedColumns(plot("Counter"))).length);
  expect(inked).toBeGreaterThan(55);

  await go("Record");
  await field("Task").fill("Oddball");
  await field("Notes").fill("About the first participant");
  await press("Save or load settings");
  await field("Name").fill("Study 1");
  await press("Save");
  await see("Saved as");
  await press("Close");
  await field("Task").fill("Other");
  await field("Notes").fill("");
  await press("Save or load settings");
  await page.getByRole("button", { name: /^Load Study/ }).click();
  await until(async () => (await field("Task").inputValue()) === "Oddball");
  expect(await field("Notes").inputValue()).toBe("");
  expect(readdirSync(join(ui.folder, "settings"))).toContainEqual(expect.stringMatching(/^Study/));

  await ui.stop();
  await press("Close");
  await see("No connection");
});

test("an Arduino is plotted through a formula, takes an output, and is captured for a set time", async () => {
  const { ui, press, field, card, plot, see, go } = await visit();
  await go("Arduino");
  await field("formula 1").fill("x*");
  await press("Connect");
  await card("Board").getByRole("alert").waitFor();
  await field("formula 1").fill("x+5000");
  await press("Connect");
  await seeMoving(plot("Arduino"));
  await press("Set high");
  await see("D13 is high.");
  await press("Set PWM");
  await see("D9 is at 50 %.");
  await field("Duration (s)").fill("6");
  await press("Start capture");
  await see(/^Saved/, card("Capture"));
  await see(/^\d+\.\d %$/, card("Timing"));
  const text = readFileSync(join(ui.folder, "arduino/capture-001.csv"), "utf8");
  const readings = text
    .trimEnd()
    .split("\n")
    .slice(1)
    .map((row) => Number(row.split(",")[1]));
  expect(readings.length).toBeGreaterThan(300);
  expect(readings.filter((value) => !(value >= 5000 && value <= 6023))).toEqual([]);
});
