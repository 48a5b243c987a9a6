import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { strFromU8, unzipSync } from "fflate";
import { afterEach, expect, test, vi } from "vitest";
import { writeCapture } from "../../bridges/runtime/capture.js";
import { writeBugReport } from "../../kits/bug-report.js";
import { parseKit } from "../../kits/kit-file.js";
import { scratchPath } from "../support/scratch.js";

const NOTHING = { findings: [], notices: [], isEmulated: false };
const sending = (...texts: string[]) =>
  texts.map(
    (text) => ({ kind: "bytes", hostSeconds: 1, lane: 0, bytes: Buffer.from(text) }) as const,
  );

function textsIn(path: string) {
  const entries = Object.entries(unzipSync(readFileSync(path)));
  return Object.fromEntries(entries.map(([name, bytes]) => [name, strFromU8(bytes, true)]));
}

afterEach(() => void vi.unstubAllEnvs());

test("a secret is left out wherever it turns up", async () => {
  vi.stubEnv("DRIFTLOCK_PASSWORD", 'open "sesame" 1');
  vi.stubEnv("EMOTIV_CLIENT_SECRET", "sesame-2");
  const url = "wss://me:sesame3@localhost:6868/?token=sesame4";
  const text = `# sesame 5\ndevices:\n  - device: emotiv\n    url: ${url}\n    headset: sesame-2\n`;
  const path = scratchPath("report.zip");
  const { report } = await writeBugReport(path, {}, async (folder) => {
    const options = { device: "emotiv", settings: { url } };
    await writeCapture(join(folder, "a.capture"), options, sending("1", "2"));
    await writeCapture(join(folder, "b.capture"), options, sending("sesa", "me-2"));
    writeFileSync(join(folder, "c.capture"), "");
    return {
      kit: await parseKit(text, "kit.yaml"),
      findings: [{ step: "Device", ok: false, detail: `${url} refused`, remedy: "not sesame-2" }],
      notices: ['it said open "sesame" 1'],
      isEmulated: false,
    };
  });
  const texts = textsIn(path);
  expect(JSON.stringify(texts)).not.toContain("sesa");
  expect(texts["diagnosis.json"]).toContain("localhost:6868");
  expect(report.captures).toEqual(["captures/1-a.capture"]);
  expect(report.warnings).toEqual([
    expect.stringMatching(/b.capture .* password/),
    expect.stringMatching(/c.capture .* ended/),
  ]);
});

test("the kit in it is a kit file with the same meaning", async () => {
  const text = `devices:
  - { device: shimmer, name: Hand, port: COM5, latencyMs: 12, heartRate: yes, emulate: { latencyMs: 3 } }
process:
  - { stream: Hand }
alsoRecord: [Stimuli]`;
  const [kit, path] = [await parseKit(text, "kit"), scratchPath("report.zip")];
  const { report } = await writeBugReport(path, {}, async () => ({ ...NOTHING, kit }));
  const again = await parseKit(textsIn(path)["kit.yaml"], "kit");
  expect(again).toEqual({ ...kit, members: [{ ...kit.members[0], place: expect.any(String) }] });
  expect(report.caution).toContain("contains no capture");
});

test("a place that cannot be used is refused before any device is tried", async () => {
  const path = scratchPath("p01.zip");
  writeFileSync(path, "XDF:\0");
  const diagnose = vi.fn(async () => NOTHING);
  const write = (to: string) => writeBugReport(to, { overwrite: true }, diagnose);
  await expect(write(path)).rejects.toThrow(/contains recorded data/);
  await expect(write(join(dirname(path), "no", "r.zip"))).rejects.toThrow(/no such file or folder/);
  await expect(write(join(dirname(path), "r.xdf"))).rejects.toThrow(/ends in .zip/);
  expect(diagnose).not.toHaveBeenCalled();
  expect([readdirSync(dirname(path)), readFileSync(path, "utf8")]).toEqual([["p01.zip"], "XDF:\0"]);
});
