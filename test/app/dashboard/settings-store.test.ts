import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { DataFolder } from "../../../app/dashboard/data-folder.js";
import { SettingsStore } from "../../../app/dashboard/settings-store.js";
import { dashboardSettings } from "../../../app/dashboard/settings.js";
import { UserError } from "../../../core/errors.js";
import { scratchFolder } from "../../support/scratch.js";

const withTask = (task: string) => dashboardSettings.parse({ recording: { task } });

async function emptyStore() {
  const folder = await DataFolder.open(scratchFolder());
  const pathOf = (name: string) => folder.prepare(`settings/${name}.json`);
  return { folder, store: new SettingsStore(folder), pathOf };
}

test("saved settings carry their version, and come back as they were", async () => {
  const { store, pathOf } = await emptyStore();
  await store.save("Étude", withTask("Läsning"), false);
  expect(JSON.parse(readFileSync(await pathOf("Étude"), "utf8")).version).toBe(1);
  expect(await store.names()).toEqual(["Étude"]);
  expect(await store.load("Étude")).toEqual(withTask("Läsning"));
});

test("others of the same name are replaced only when asked", async () => {
  const { store } = await emptyStore();
  await store.save("study", withTask("First"), false);
  expect(await store.save("study", withTask("Second"), false)).toMatchObject({ isTaken: true });
  expect(await store.load("study")).toEqual(withTask("First"));
  await store.save("study", withTask("Second"), true);
  expect(await store.load("study")).toEqual(withTask("Second"));
});

test("the forms' last contents outlast a restart, and are not listed", async () => {
  const { folder, store } = await emptyStore();
  await Promise.all(["A", "B", "C"].map((task) => store.keep(withTask(task))));
  const restarted = new SettingsStore(folder);
  await restarted.restore();
  expect(restarted.current).toEqual(withTask("C"));
  expect(await restarted.names()).toEqual([]);
});

test("settings cannot be saved under the name that the next keystroke would overwrite", async () => {
  const { store } = await emptyStore();
  await expect(store.save("Last-used", withTask("A"), true)).rejects.toThrow("another name");
});

test.each([
  ["with a byte-order mark and CRLF", (text: string) => Buffer.from(`\ufeff${text}\r\n`)],
  ["as UTF-16", (text: string) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["as Windows-1252", (text: string) => Buffer.from(text, "latin1")],
])("a short file saved %s is read, with defaults for the rest", async (_, encode) => {
  const { store, pathOf } = await emptyStore();
  writeFileSync(await pathOf("typed"), encode('{"version": 1, "recording": {"task": "Läsning"}}'));
  expect(await store.load("typed")).toEqual(withTask("Läsning"));
});

test.each([
  ['{"version": 2, "novelty": true}', /at "version": this driftlock reads version 1/],
  ['{"recording": {"partcipant": "P1"}}', /at "recording".*partcipant/],
  ['{"training": {"trials": 0}}', /at "training\.trials"/],
  ['{"version": 1,', /is not JSON/],
  ['{\n"version": NaN\n}', /^[^\n]+is not JSON[^\n]+$/],
  ["", /bad\.json/],
  ["[]", /bad\.json cannot be used/],
])("%j is refused with its place", async (text, message) => {
  const { store, pathOf } = await emptyStore();
  writeFileSync(await pathOf("bad"), text);
  await expect(store.load("bad")).rejects.toThrow(message);
  await expect(store.load("bad")).rejects.toBeInstanceOf(UserError);
});

test("last contents that cannot be read are set aside, and not overwritten", async () => {
  const { store, pathOf } = await emptyStore();
  const newer = '{"version": 2}';
  writeFileSync(await pathOf("last-used"), newer);
  await expect(store.restore()).rejects.toThrow(/version 1.*last-used-unread-001/);
  await store.keep(withTask("A"));
  expect(readFileSync(await pathOf("last-used-unread-001"), "utf8")).toBe(newer);
});
