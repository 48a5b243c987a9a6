import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { openRecording } from "../../../../core/formats/open.js";
import { load, saved } from "../../../core/formats/xdf/bytes.js";
import { transportForTest } from "../../../core/lsl/helpers.js";
import { countingOutlet, countsUp } from "../../../recorder/senders.js";
import { dial } from "../../../recorder/sockets.js";
import { runCli, startCli } from "../../../support/processes.js";
import { scratchFolder, scratchPath } from "../../../support/scratch.js";

const testWithSignals = test.skipIf(process.platform === "win32");

testWithSignals("record waits for its stream, takes a mark, and closes on Ctrl-C", async () => {
  const path = scratchPath("session.xdf");
  const name = "EEG\u009b2J";
  const recorder = startCli([
    "record",
    path,
    "--stream",
    name,
    "--markers",
    "0",
    "--timeout",
    "90",
  ]);
  const [, port] = await recorder.printed(/Markers on 127\.0\.0\.1:(\d+)/);
  await countingOutlet(await transportForTest(), { name });
  await recorder.printed(/Recording to .*room for/);
  expect((await runCli(["mark", "eyes", "closed", "--port", port])).code).toBe(0);
  const { code, stdout, stderr } = await recorder.stop("SIGINT");
  expect(code).toBe(0);
  expect(stdout).toMatch(/EEG\\u009b2J .* 100\.000 .*\nMarkers: 1\.\nSaved/);
  expect(stdout + stderr).not.toContain("\u009b");
  const file = await load(path);
  expect(file).toMatchObject({ isDamaged: false, streams: [{}, { values: ["eyes closed"] }] });
  expect(file.named(name).values).toSatisfy(countsUp);
  const late = await runCli(["mark", "too late", "--port", port]);
  expect(late).toMatchObject({ code: 2, stderr: expect.stringContaining("not delivered") });
});

test("the extension picks the format, and the working file goes once that is verified", async () => {
  await countingOutlet(await transportForTest(), { name: "EEG" });
  const path = scratchPath("session.clis");
  const flags = ["--query", "name='EEG'", "--duration", "0.3", "--timeout", "90", "--json"];
  const { code, stdout } = await runCli(["record", path, ...flags]);
  const { paths, streams } = JSON.parse(stdout);
  expect([code, paths, readdirSync(dirname(path))]).toEqual([0, [path], ["session.clis"]]);
  const recording = await openRecording(path);
  await recording.close();
  expect(recording).toMatchObject({
    format: "clis",
    streams: [{ sampleCount: streams[0].samples }],
  });
});

testWithSignals("a .cfg file starts a recording at once, and a script stops it", async () => {
  const { header } = await countingOutlet(await transportForTest(), { name: "EEG" });
  const root = scratchFolder();
  const lines = [`StudyRoot=${root}`, `RequiredStreams="EEG (${header.hostname})"`];
  const config = saved([...lines, "RCSPort=0", "AutoStart=1"].join("\r\n"), "LabRecorder.cfg");
  const recorder = startCli(["record", "--config", config, "--task", "rest", "--timeout", "90"]);
  const [, port] = await recorder.printed(/Remote control on 127\.0\.0\.1:(\d+)/);
  await recorder.printed(/Recording to/);
  expect(await (await dial(Number(port))).ask("stop")).toBe("OK");
  const path = join(root, "sub-P001/ses-S001/eeg/sub-P001_ses-S001_task-rest_run-001_eeg.xdf");
  expect(await load(path)).toMatchObject({
    isDamaged: false,
    streams: [{ header: { name: "EEG" } }],
  });
  expect((await recorder.stop("SIGTERM")).code).toBe(0);
});

test("an existing file is never overwritten", async () => {
  const path = saved("precious");
  const result = await runCli(["record", path, "--all"]);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining("already exists") });
  expect(readFileSync(path, "utf8")).toBe("precious");
});

test.each([
  ["a.xdf", ["--stream", "absent", "--timeout", "0.2"], 'waiting for "absent"'],
  ["no/such/folder.xdf", ["--all"], "no such file or folder"],
])("record %s %j ends with one message and no file", async (name, flags, message) => {
  const path = scratchPath(name);
  const { code, stderr } = await runCli(["record", path, ...flags]);
  expect([code, existsSync(path)]).toEqual([2, false]);
  expect(stderr.match(/^error: .*/gm)).toEqual([expect.stringContaining(message)]);
});
