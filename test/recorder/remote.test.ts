import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { serveRemoteControl } from "../../recorder/control/remote.js";
import { Station } from "../../recorder/control/station.js";
import { realDisk } from "../../recorder/storage/disk.js";
import { load } from "../core/formats/xdf/bytes.js";
import { scratchFolder } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { Lab } from "./lab.js";
import { dial } from "./sockets.js";

async function controlled(naming = {}, selection = {}) {
  const lab = new Lab();
  lab.sender("EEG");
  lab.sender("other room", { type: "Gaze" });
  const root = scratchFolder();
  const options = { ...lab.options({ selection, disk: realDisk }), naming: { root, ...naming } };
  const station = new Station(options);
  const server = await serveRemoteControl(station, { port: 0 }, options.onNotice);
  onTestFinished(async () => {
    server.close();
    await lab.until(station.stop());
  });
  const script = await dial(server.port);
  // Only time that the recorder itself waits for passes, so a slow disk cannot time it out.
  async function ask(command: string, lineEnd?: string) {
    let answer: string | undefined;
    void script.ask(command, lineEnd).then((text) => (answer = text));
    await until(async () => {
      if (/waiting|stopping/.test(station.recorder?.status().phase)) await lab.pass(0.2);
      return answer;
    });
    return answer;
  }
  const files = () => readdirSync(root, { recursive: true }).filter((name) => /\.xdf$/.test(name));
  return { lab, root, station, port: server.port, ask, status: script.status, files };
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
    nextPath: path.replace("exp002", "exp003"),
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
  const { lab, station, files } = await controlled({}, { all: true });
  const starts = Promise.all([station.start(), station.start()]);
  await until(() => station.recorder);
  await lab.until(starts);
  expect(files()).toHaveLength(1);
});

test("a remote start records only what was selected, and nothing is an error", async () => {
  const { ask, status, files } = await controlled();
  for (const line of ["select all", "select none"]) await ask(line);
  expect(await ask("start")).toMatch(/^ERROR No stream is chosen/);
  expect(await ask("select type=")).toMatch(/^ERROR The query/);
  expect(files()).toEqual([]);
  for (const line of ["select type='EEG'", "start"]) await ask(line);
  expect((await status()).streams).toMatchObject([{ name: "EEG" }]);
});

test("a script that sends all its commands and leaves at once is obeyed", async () => {
  const { port, station } = await controlled();
  const { socket } = await dial(port);
  socket.end("select all\nfilename {template:quick}\nstart");
  expect((await until(() => station.recorder)).status().path).toMatch(/quick\.xdf$/);
});

test("no remote file name leaves the study root", async () => {
  const { lab, root, ask, status } = await controlled({ template: "%p/%b.xdf" }, { all: true });
  const outside = scratchFolder();
  symlinkSync(outside, join(root, "link"), "junction");
  const { nextPath } = await status();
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
    expect(await ask(`filename ${options}`), options).toMatch(/^ERROR .*(study root|file name)/);
  }
  await ask("start");
  expect((await status()).path).toBe(nextPath);
  expect(lab.said(/last file name was refused/)).toBeDefined();
  expect(readdirSync(outside)).toEqual([]);
});

test("a web page's request is dropped before its body is obeyed", async () => {
  const { lab, port, status } = await controlled({}, { all: true });
  const request = fetch(`http://127.0.0.1:${port}/`, { method: "POST", body: "\nstart\n" });
  await expect(request).rejects.toThrow();
  expect(lab.said(/speaks HTTP/)).toBeDefined();
  expect((await status()).recording).toBe(false);
});
