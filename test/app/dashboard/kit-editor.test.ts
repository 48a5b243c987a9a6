import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { deviceForms } from "../../../app/dashboard/kit-editor.js";
import { DEVICES } from "../../../bridges/devices/table.js";
import { loadKit } from "../../../kits/kit-file.js";
import { serve } from "./served.js";

const KIT = `# Room 12
version: 1
devices:
  # The blue one.
  - device: shimmer
    Rate-Hz: 256 # for the pulse
    port: COM5
    latencyMs: 12
    latencyMeasured: { valueMs: 12, uncertaintyMs: 2, date: 2026-01-05, reference: G, test: square }
  - device: arduino
  - device: smi
    library: 'C:\\SMI\\api.dll'
# The end.
`;

async function serveKit(text = KIT) {
  const served = await serve();
  const path = join(served.root, "lab.yaml");
  writeFileSync(path, text);
  const save = (members: object[], rest: object = {}) =>
    served.call("kit.save", { draft: { source: "lab.yaml", members, alsoRecord: [], ...rest } });
  return { ...served, path, save };
}

test("every device has a form, which names no flag", async () => {
  const forms = await deviceForms();
  expect(forms.map(({ device }) => device)).toEqual(Object.keys(DEVICES));
  for (const { fields } of forms) {
    expect(fields.map(({ key }) => key)).toContain("latencyMs");
    expect(fields.map(({ description }) => description).join()).not.toMatch(/--\w/);
  }
});

test("a default that distorts the signal is shown at once, with what to choose instead", async () => {
  const forms = await deviceForms();
  const compensationOf = (name: string) =>
    forms.find(({ device }) => device === name)!.fields.find(({ key }) => key === "compensation");
  expect(compensationOf("emotiv")).toMatchObject({
    isUsual: true,
    description: expect.stringMatching(/SSVEP.*clock-fit/),
  });
  expect(compensationOf("shimmer")).toMatchObject({ isUsual: false });
});

test("a malformed kit is listed with its fault, which names no terminal command", async () => {
  const { call } = await serveKit("emotiv and shimmer\n");
  const { fault } = (await call("kit.list")).at(-1);
  expect(fault).toMatch(/^lab\.yaml, line 1: .*"devices:"/);
  expect(fault).not.toMatch(/driftlock|command line|--/);
});

test("a missing port is asked for in the page's words", async () => {
  const { call, root } = await serve({ isEmulated: false });
  writeFileSync(join(root, "lab.yaml"), "version: 1\ndevices:\n  - device: shimmer\n");
  await expect(call("kit.start", { form: { source: "lab.yaml" } })).rejects.toThrow(
    /^shimmer: \S+ is empty\. Enter it in the device's settings/,
  );
});

test.each(["\n", "\r\n"])(
  "an edit keeps comments, line ends and whatever it does not change (%j)",
  async (end) => {
    const { save, path, call } = await serveKit(KIT.replaceAll("\n", end));
    const members = [
      { device: "shimmer", from: 0, changes: { rateHz: "51,2", port: "", sensors: "gsr, accel" } },
      { device: "smi", from: 2, changes: {} },
      { device: "neurosky", changes: { name: "a: #1" } },
    ];
    expect(await save(members, { alsoRecord: ["007"] })).toBe("lab.yaml");
    const text = readFileSync(path, "utf8");
    expect(text.match(/# .*/g)).toEqual([
      "# Room 12",
      "# The blue one.",
      "# for the pulse",
      "# The end.",
    ]);
    expect(new Set(text.match(/\r*\n/g))).toEqual(new Set([end]));
    const kit = await loadKit(path);
    expect(kit.members.map(({ label, settings }) => [label, settings])).toEqual([
      ["shimmer", { rateHz: 51.2, sensors: ["gsr", "accel"] }],
      ["smi", { library: "C:\\SMI\\api.dll" }],
      ["a: #1", {}],
    ]);
    expect(kit.alsoRecord).toEqual(["007"]);
    expect((await call("kit.open", { source: "lab.yaml" })).members[0].latency).toMatch(
      /^12 ± 2 ms/,
    );
  },
);

test("a wrong edit is refused in the form's words, and the file stays whole", async () => {
  const { save, path } = await serveKit();
  const one = (device: string, changes: object, from?: number) => [{ device, changes, from }];
  const cases: [object[], string | RegExp][] = [
    [one("shimmer", { rateHz: "fast" }), 'shimmer: the field "Rate (Hz)" is "fast"'],
    [one("smi", { library: "other.dll" }), "cannot be set here"],
    [one("emotiv", { url: "wss://other.example" }), "cannot be set here"],
    [one("arduino", { capture: "../out" }), "not in the data folder"],
    [one("replay", { file: "../beside.csv" }), "not in the data folder"],
    [one("smi", {}, 0), "has changed since it was opened"],
    [one("toaster", {}), "There is no device"],
    [[...one("smi", {}), ...one("smi", {})], 'a second device is called "smi"'],
  ];
  for (const [members, message] of cases) await expect(save(members)).rejects.toThrow(message);
  expect(readFileSync(path, "utf8")).toBe(KIT);
});

test("a new kit gets a file of its own, inside the data folder, and replaces none", async () => {
  const { save, outside, call } = await serveKit();
  const members = [{ device: "arduino", changes: { pins: "A0, A1" } }];
  for (const name of ["Lab 2", "../../out", "CON"]) {
    const source = await save(members, { source: undefined, name });
    expect((await call("kit.open", { source })).members).toMatchObject([
      { values: { pins: "A0, A1" } },
    ]);
    await expect(save(members, { name })).rejects.toThrow("already");
  }
  await expect(save(members, { source: "lightweight" })).rejects.toThrow("Give the kit a name");
  expect(readdirSync(outside)).toEqual(["data"]);
});

test("a calibration needs its safety warning confirmed, and never replaces a real measurement by a rehearsal", async () => {
  const { call } = await serveKit();
  const calibrate = (source: string, isSafe: boolean) =>
    call("kit.calibrate", { kit: { source }, form: {}, generatorPort: "", isSafe });
  await expect(calibrate("lab.yaml", false)).rejects.toThrow("safety warning");
  await expect(calibrate("lightweight", true)).rejects.toThrow("A built-in kit cannot");
  await expect(calibrate("lab.yaml", true)).rejects.toThrow("measured on the real device");
});
