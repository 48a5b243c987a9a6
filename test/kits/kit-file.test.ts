import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { loadKit, parseKit } from "../../kits/kit-file.js";
import { latencyInForce } from "../../kits/kit.js";
import { setKitLatencies } from "../../kits/latency.js";
import { checkComplete, withOverrides } from "../../kits/overrides.js";
import { scratchPath } from "../support/scratch.js";

const KIT = `version: 1
devices:
  - device: shimmer # on the wrist
    name: 007
    port: COM5
    latencyMs: 12.5
    emulate:
      lossPercent: 2
  - device: emotiv
    name: Köln
alsoRecord: [Stimuli]
`;

function kitFile(content: string | Buffer) {
  const path = scratchPath("kit.yaml");
  writeFileSync(path, content);
  return path;
}

test.each([
  ["as it is", KIT],
  ["with a BOM and CRLF", `\uFEFF${KIT.replaceAll("\n", "\r\n")}`],
  ["in UTF-16", Buffer.from(`\uFEFF${KIT}`, "utf16le")],
  ["in Windows-1252", Buffer.from(KIT, "latin1")],
  ["under a title, with empty rows", `Our kit, room 2\n\n${KIT.replaceAll("\n", "\n\n")}`],
  [
    "in other letter case",
    KIT.replace("devices", "Devices")
      .replace("shimmer", "Shimmer")
      .replace("latencyMs", "LATENCY-MS"),
  ],
  ["with a decimal comma", KIT.replace("12.5", "12,5")],
])("a kit file is read %s", async (_, content) => {
  expect(await loadKit(kitFile(content))).toMatchObject({
    members: [
      {
        label: "007",
        device: "shimmer",
        common: { latencyMs: 12.5 },
        settings: { port: "COM5" },
        emulation: { lossPercent: 2 },
      },
      { label: "Köln", device: "emotiv" },
    ],
    alsoRecord: ["Stimuli"],
  });
});

test.each([
  ["device: shimmer", "device: shimer", /line 3: there is no device "shimer". Choose from: emotiv/],
  ["port: COM5", "prot: COM5", /line 5: "prot" is not a valid key here.*port/],
  ["12.5", "soon", /line 6: latencyMs is "soon"/],
  ["lossPercent: 2", "lossPercent: 200", /line 8: lossPercent is 200/],
  ["Köln", "007", /line 9: a second device is called "007"/],
  ["    port", "  port", /line 5: this is not valid YAML/],
  ["version: 1", "version: 2", /line 1: .*version 1, not "2"/],
  ["port: COM5", "port: {a: b}", /line 5: a single value/],
  [KIT, "", /line 1: A kit file needs a "devices:" list/],
])("a fault in %j names its line", async (right, wrong, message) => {
  await expect(parseKit(KIT.replace(right, wrong), "kit.yaml")).rejects.toThrow(message);
});

test("the built-in kits hold the published devices", async () => {
  const devices = async (name: string) => (await loadKit(name)).members.map(({ device }) => device);
  expect(await devices("heavyweight")).toEqual(["beplus", "smi", "shimmer"]);
  expect(await devices("lightweight")).toEqual(["emotiv", "smi", "shimmer"]);
});

test("a missing port is asked for, and --set supplies it", async () => {
  const kit = await loadKit("lightweight");
  await expect(checkComplete(kit.members[2])).rejects.toThrow(/--set shimmer\./);
  const changed = await withOverrides(kit, [
    "shimmer.port=COM7",
    "emotiv.latency-ms=70",
    "emotiv.emulate.burst=8",
  ]);
  await checkComplete(changed.members[2]);
  expect(changed.members[0]).toMatchObject({ common: { latencyMs: 70 }, emulation: { burst: 8 } });
  await expect(withOverrides(kit, ["shimmer.prot=1"])).rejects.toThrow(/no key "prot"/);
});

const MEASURED = { uncertaintyMs: 2.5, date: "2026-01-02", reference: 'A "b", c', test: "square" };
const measured = (label: string, valueMs: number, emulated?: boolean) =>
  new Map([[label, { valueMs, ...MEASURED, emulated }]]);
const memberOf = async (path: string, label: string, ...overrides: string[]) =>
  (await withOverrides(await loadKit(path), overrides)).members.find((one) => one.label === label)!;

test("a latency is written with how it was measured, and nothing else changes", async () => {
  const path = kitFile(KIT);
  await setKitLatencies(path, new Map([...measured("007", 3), ...measured("Köln", 69.81)]));
  await setKitLatencies(path, measured("007", 30));
  expect(readFileSync(path, "utf8").replace(/ *latencyMeasured: .*\n/g, "")).toBe(
    KIT.replace("12.5", "30").replace("emotiv\n", "emotiv\n    latencyMs: 69.81\n"),
  );
  expect(latencyInForce(await memberOf(path, "007"))).toMatchObject({
    latencyMs: 30,
    latencyMeasured: MEASURED,
  });
  const edited = await memberOf(path, "007", "007.latencyMs=31");
  expect(latencyInForce(edited)).toEqual({ latencyMs: 31 });
});

test.each([
  "devices: [{ device: emotiv }]",
  "devices:\n- device: emotiv\n  latencyMs:\n",
  '{"devices": [{"device": "emotiv", "latencyMs": null, "name": null}]}',
  "devices:\n- device: emotiv\n  latencyMeasured:\n    valueMs: 1\n    uncertaintyMs: 1\n    date: x\n    reference: y\n    test: z\n  debit: 1\n",
])("a latency is written into any layout: %j", async (text) => {
  const path = kitFile(text);
  await setKitLatencies(path, measured("emotiv", 70));
  expect(latencyInForce(await memberOf(path, "emotiv"))).toMatchObject({
    latencyMs: 70,
    latencyMeasured: MEASURED,
  });
});

test("a rehearsal's latency is used for an emulator that was started by hand", async () => {
  const path = kitFile("devices:\n- device: emotiv\n  emulated: true\n");
  await setKitLatencies(path, measured("emotiv", 70, true));
  expect(latencyInForce(await memberOf(path, "emotiv"))).toMatchObject({
    latencyMs: 70,
    latencyMeasured: { emulated: true },
  });
});

test("a rehearsal's latency neither reaches a real device nor replaces its measurement", async () => {
  const path = kitFile(KIT);
  await setKitLatencies(path, measured("Köln", 70, true));
  const member = await memberOf(path, "Köln");
  expect(latencyInForce(member)).toEqual({ remark: expect.stringContaining("on an emulator") });
  expect(latencyInForce(member, { delayMs: 5, isPreset: true }).latencyMs).toBe(70);
  await setKitLatencies(path, measured("Köln", 84));
  await expect(setKitLatencies(path, measured("Köln", 70, true))).rejects.toThrow("real device");
});

const PROCESS = `${KIT}process:
  - stream: Köln
    notch: 50
    high-pass-hz: 0,5
    exclude: T7, T8
  - { stream: 007, gsr: yes, name: Skin }
`;

test("process entries take the flags of their command", async () => {
  const { processes } = await parseKit(PROCESS, "kit.yaml");
  expect(processes).toEqual([
    {
      label: "Köln",
      settings: { stream: "Köln", notch: "50", highPassHz: 0.5, exclude: ["T7", "T8"] },
    },
    { label: "Skin", settings: { stream: "007", gsr: true, name: "Skin" } },
  ]);
});

test.each([
  ["notch: 50", "notch: 55", /line 14: notch is "55"/],
  ["notch: 50", "nothc: 50", /line 14: "nothc" is not a valid key here/],
  ["stream: Köln", "eeg: car", /line 13: this entry has no "stream:" key/],
  ["name: Skin", "name: Köln", /line 17: a second entry derives streams called "Köln"/],
])("a process entry with %s changed to %s is refused by its line", async (from, to, message) => {
  await expect(parseKit(PROCESS.replace(from, to), "kit.yaml")).rejects.toThrow(message);
});

test("a kit that was pasted with no-break spaces is the same kit", async () => {
  const pasted = PROCESS.replaceAll(" ", "\u00A0");
  expect(await parseKit(pasted, "kit.yaml")).toEqual(await parseKit(PROCESS, "kit.yaml"));
});

test("null is no value, and curly quotes are quotes", async () => {
  const text =
    'devices:\n- device: shimmer\n  name: null\n  port: “COM5”\nalsoRecord: [‘A’, "null"]';
  const { members, alsoRecord } = await parseKit(text, "kit.yaml");
  expect([members[0]!.label, members[0]!.settings]).toEqual(["shimmer", { port: "COM5" }]);
  expect(alsoRecord).toEqual(["A", "null"]);
});

test("a Windows path in double quotes is never read as a tab and a line break", async () => {
  const caOf = async (typed: string) =>
    (await parseKit(`devices:\n- device: emotiv\n  ca: ${typed}`, "k")).members[0]!.settings.ca;
  const path = String.raw`C:\temp\root.pem`;
  await expect(caOf(`"${path}"`)).rejects.toThrow(/line 3: .*\\t stands for.*single quotes/);
  for (const typed of [path, `'${path}'`, JSON.stringify(path)])
    expect(await caOf(typed)).toBe(path);
});

test("a kit with comments in Cyrillic's code page opens, but is not rewritten", async () => {
  const bytes = Buffer.from("devices:\n- device: emotiv # \xca\xe8\xe5\xe2\n", "latin1");
  const path = kitFile(bytes);
  expect((await loadKit(path)).members).toHaveLength(1);
  await expect(setKitLatencies(path, measured("emotiv", 70))).rejects.toThrow("Save it as UTF-8");
  expect(readFileSync(path)).toEqual(bytes);
});
