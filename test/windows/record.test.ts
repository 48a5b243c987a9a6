import { mkdirSync, readFileSync, readdirSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { LSL_DLL, windowsPath } from "../../scripts/wine.js";
import { load } from "../core/formats/xdf/bytes.js";
import { countingOutlet, countsUp } from "../recorder/senders.js";
import { transportForTest } from "../support/bridges.js";
import { scratchFolder, scratchPath } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { newDrive, runOnWindows, startWindowsCli } from "./wine.js";

const EEG = ["--stream", "EEG", "--timeout", "200"];

async function sendEeg() {
  await countingOutlet(await transportForTest(), { name: "EEG" });
}

async function expectWhole(path: string) {
  const file = await load(path);
  expect(file.isDamaged).toBe(false);
  expect(file.named("EEG").values.length).toBeGreaterThan(0);
  expect(file.named("EEG").values).toSatisfy(countsUp);
  return file;
}

test("it records to a drive's root", async () => {
  const [drive] = [newDrive("r"), await sendEeg()];
  const { code } = await startWindowsCli(["record", "R:\\p01.xdf", ...EEG, "--duration", "1"])
    .ended;
  expect([code, readdirSync(drive)]).toEqual([0, ["p01.xdf"]]);
  await expectWhole(join(drive, "p01.xdf"));
});

test("it records and converts on a path with spaces and non-ASCII letters", async () => {
  const [folder] = [join(scratchFolder(), "Mes données 脳波"), await sendEeg()];
  mkdirSync(folder);
  const path = join(folder, "Søren Ω 1.xdfz");
  const { code } = await startWindowsCli(["record", windowsPath(path), ...EEG, "--duration", "1"])
    .ended;
  expect([code, readdirSync(folder)]).toEqual([0, ["Søren Ω 1.xdfz"]]);
  await expectWhole(path);
});

test("remote control names, starts, marks and stops a recording", async () => {
  const [drive] = [newDrive("s"), await sendEeg()];
  const recorder = startWindowsCli(["record", "--remote", "0", "--root", "S:\\", ...EEG]);
  const [, port] = await recorder.printed(/Remote control on 127\.0\.0\.1:(\d+)/);
  const socket = connect(Number(port), "127.0.0.1").setEncoding("utf8");
  onTestFinished(() => void socket.destroy());
  let answer = "";
  socket.on("data", (text) => (answer += text)).on("error", () => undefined);
  const ask = (line: string) => {
    answer = "";
    socket.write(`${line}\r\n`);
    return until(() => /^OK$|\n$/.test(answer) && answer);
  };
  expect(await ask("filename {template:übung 1\\%p.xdf} {participant:01}")).toBe("OK");
  expect(await ask("start")).toBe("OK");
  await until(async () => JSON.parse(await ask("status")).streams?.[0]?.samples > 0);
  expect(await ask("mark größer")).toBe("OK");
  expect(await ask("stop")).toBe("OK");
  const { streams } = await expectWhole(join(drive, "übung 1", "01.xdf"));
  expect(streams.flatMap(({ values }) => values)).toContain("größer");
  expect(await ask("filename {template:C:\\outside.xdf}")).toMatch(
    /^ERROR .*outside the study root/,
  );
});

test("a recording that is renamed or replaced meanwhile is noticed, and an untouched one is not", async () => {
  const path = JSON.stringify(windowsPath(scratchPath("p01.xdf")));
  const found = await runOnWindows(`
    const file = await (await load("recorder/storage/disk.js")).realDisk.create(${path});
    await file.write(Buffer.from("abc"));
    const untouched = await file.inspect();
    fs.renameSync(${path}, ${path} + ".old");
    const renamed = await file.inspect();
    fs.writeFileSync(${path}, "abc");
    const replaced = await file.inspect();
    await file.truncate(1);
    return { untouched, renamed, replaced, cut: await file.inspect() };`);
  expect(found).toEqual({
    untouched: { isAtPath: true, bytes: 3 },
    renamed: { isAtPath: false, bytes: 3 },
    replaced: { isAtPath: false, bytes: 3 },
    cut: { isAtPath: false, bytes: 1 },
  });
});

test("reading a recording back while it is written changes nothing in it", async () => {
  const path = scratchPath("p01.xdf");
  await runOnWindows(`
    const { realDisk } = await load("recorder/storage/disk.js");
    const file = await realDisk.create(${JSON.stringify(windowsPath(path))});
    for (let count = 0; count < 500; count++)
      await Promise.all([file.read(0, 8), file.write(Buffer.from(count + ",")), file.read(0, 8)]);
    return null;`);
  expect(readFileSync(path, "utf8")).toBe(`${[...Array(500).keys()]},`);
});

test("it records through Windows' liblsl", async () => {
  const [path] = [scratchPath("p01.xdf"), await sendEeg()];
  const args = ["record", windowsPath(path), ...EEG, "--duration", "1", "--lsl", "liblsl"];
  const { code } = await startWindowsCli(args, { DRIFTLOCK_LIBLSL: windowsPath(LSL_DLL) }).ended;
  expect(code).toBe(0);
  await expectWhole(path);
});
