import { readFileSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { serveRemoteControl } from "../../recorder/control/remote.js";
import { RecordingController } from "../../recorder/control/controller.js";
import { realDisk } from "../../recorder/storage/disk.js";
import { load } from "../core/formats/xdf/bytes.js";
import { scratchFolder } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { Lab } from "./lab.js";
import { dial } from "./sockets.js";

async function controlled(naming = {}, selection = {}, more = {}) {
  const lab = new Lab();
  lab.sender("EEG");
  lab.sender("other room", { type: "Gaze" });
  const root = scratchFolder();
  const options = { ...lab.options({ selection, disk: realDisk }), naming: { root, ...naming } };
  const controller = new RecordingController({ ...options, recordsAllByDefault: true, ...more });
  const server = await serveRemoteControl(controller, { port: 0 }, options.onNotice);
  onTestFinished(async () => {
    server.close();
    await lab.until(controller.stop());
  });
  const script = await dial(server.port);
  // Only time that the recorder itself waits for passes, so a slow disk cannot time it out.
  async function ask(command: string, lineEnd?: string) {
    let answer: string | undefined;
    void script.ask(command, lineEnd).then((text) => (answer = text));
    await until(async () => {
      if (/waiting|stopping/.test(controller.recorder?.status().phase)) await lab.pass(0.2);
      return answer;
    });
    return answer;
  }
  const files = () => readdirSync(root, { recursive: true }).filter((name) => /\.xdf$/.test(name));
  return { lab, root, controller, port: server.port, ask, status: script.status, files };
}

test("a LabRecorder script names, starts and stops a recording, and is answered OK each time", async () => {
  const { lab, root, ask, status } = await controlled();
  const path = join(root, "day 1", "exp002", "P003_block_Memory.xdf");
  const name = `{ROOT:${join(root, "day 1")}} {template:EXP%n\\%p_block_%b.xdf} {run:2}`;
  for (const line of ["update", "select all", `filename ${name} {participant:P003} {Task:Memory}`])
    expect(await ask(line, "\r\n")).toBe("OK");
  expect(await status()).toMatchObject({ recording: false, phase: "idle", nextPath: path });
  expect(await ask("start")).toBe("OK");
  expect(await ask("mark eyes closed")).toBe("OK");
  await lab.pass(1);
  expect(await status()).toMatchObject({
    recording: true,
    path,
    streams: { length: 2 },
    markers: 1,
  });
  expect([await ask("sing"), await ask("stop")]).toEqual(["OK", "OK"]);
  expect(await load(path)).toMatchObject({ warnings: [], streams: { length: 3 } });
  expect(await status()).toMatchObject({
    last: { paths: [path] },
    nextPath: path,
  });
});

test("start and stop are harmless when repeated, and need no line end", async () => {
  const { ask, status, files } = await controlled({ template: "%n.xdf" }, { all: true });
  expect([await ask("stop"), await ask("start", ""), await ask("start")]).toEqual([
    "OK",
    "OK",
    "OK",
  ]);
  expect((await status()).recording).toBe(true);
  for (const line of ["stop", "stop", "start", "stop"]) expect(await ask(line)).toBe("OK");
  expect(files()).toEqual(["001.xdf", "002.xdf"]);
});

test("two starts at the same moment make one recording", async () => {
  const { lab, controller, files } = await controlled({}, { all: true });
  const starts = Promise.all([controller.start(), controller.start()]);
  await until(() => controller.recorder);
  await lab.until(starts);
  expect(files()).toHaveLength(1);
});

test("a remote start records what was selected, or every stream if nothing was", async () => {
  const { ask, status } = await controlled({}, {}, { requiredNames: ["EEG (lab-pc)"] });
  const recorded = async (...lines: string[]) => {
    for (const line of ["stop", ...lines, "start"]) expect(await ask(line)).toBe("OK");
    return (await status()).streams.map(({ name }) => name);
  };
  expect(await recorded("update")).toEqual(["EEG", "other room"]);
  expect(await ask("select type=")).toMatch(/^ERROR The query/);
  expect(await recorded("select all", "select none", "select type='EEG'")).toEqual(["EEG"]);
  expect(await recorded("select none")).toEqual(["EEG", "other room"]);
});

test("a repeated run keeps its number, the earlier file is renamed, and later runs keep theirs", async () => {
  const { root, ask, files } = await controlled({ template: "%n.xdf" });
  const record = async (run: string) => {
    for (const line of [`filename {run:${run}}`, "start", "stop"])
      expect(await ask(line)).toBe("OK");
  };
  await record("1");
  const first = readFileSync(join(root, "001.xdf"));
  writeFileSync(join(root, "001_split-002.xdf"), "its second part");
  for (const run of ["1", " 1.0", "2"]) await record(run);
  expect(files().sort().join(" ")).toBe(
    "001.xdf 001_old1.xdf 001_old1_split-002.xdf 001_old2.xdf 002.xdf",
  );
  expect(readFileSync(join(root, "001_old1.xdf"))).toEqual(first);
});

test.each([
  [["filename {participant:B/2}"]],
  [["filename {participant:B/2}", "filename {task:rest}"]],
  [["filename {participant:B"]],
  [["filename participant=B"]],
])("after %j a recording does not get the previous participant's name", async (lines) => {
  const { lab, ask, files } = await controlled({ template: "%p.xdf" });
  await ask("filename {participant:A}");
  for (const line of lines) expect(await ask(line)).toMatch(/^ERROR/);
  for (const line of ["start", "stop", "filename {participant:C}", "start", "stop"])
    expect(await ask(line)).toBe("OK");
  expect(files().sort()).toEqual(["C.xdf", expect.stringMatching(/^UNNAMED_\d{4}-/)]);
  expect(lab.said(/name was refused.*UNNAMED/)).toMatchObject({ level: "error" });
});

test("a script that sends all its commands and leaves at once is obeyed", async () => {
  const { port, controller } = await controlled();
  const { socket } = await dial(port);
  socket.end("select all\nfilename {template:quick}\nstart");
  expect((await until(() => controller.recorder)).status().path).toMatch(/quick\.xdf$/);
});

test("no remote file name leaves the study root", async () => {
  const { lab, root, ask, status } = await controlled({ template: "%p/%b.xdf" }, { all: true });
  const outside = scratchFolder();
  symlinkSync(outside, join(root, "link"), "junction");
  for (const options of [
    `{root:${outside}}`,
    `{root:${root}-beside}`,
    "{root:..}",
    "{root:link}",
    "{participant:link}",
    "{participant:..}",
    "{task:../../x}",
    "{template:..\\x.xdf}",
    "{template:/x.xdf}",
    "{template:a/%a../../x.xdf}",
  ]) {
    await ask(`filename {root:${root}} {template:%p/%b.xdf} {participant:a} {task:b}`);
    expect(await ask(`filename ${options}`), options).toMatch(/^ERROR .*(study root|file name)/);
  }
  await ask("start");
  expect((await status()).path).toMatch(/UNNAMED_/);
  expect(lab.said(/last file name was refused/)).toBeDefined();
  expect(readdirSync(outside)).toEqual([]);
});

test("a web page's request is dropped before its body is obeyed", async () => {
  const { lab, port, status } = await controlled({}, { all: true });
  const request = fetch(`http://127.0.0.1:${port}/`, { method: "POST", body: "\nstart\n" });
  await expect(request).rejects.toThrow();
  expect(lab.said(/uses HTTP/)).toBeDefined();
  expect((await status()).recording).toBe(false);
});
