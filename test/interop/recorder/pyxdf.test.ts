import { expect, test } from "vitest";
import { hostClock } from "../../../core/clock.js";
import { CHANNEL_FORMATS } from "../../../core/stream/samples.js";
import { load } from "../../core/formats/xdf/bytes.js";
import { transportForTest } from "../../core/lsl/helpers.js";
import { countingOutlet, countsUp } from "../../recorder/senders.js";
import { CLI_PATH, startCli, startProcess } from "../../support/processes.js";
import { scratchFolder, scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import { startPython } from "../peers.js";
import { readWithPyxdf } from "../xdf/pyxdf.js";

const PATIENCE = ["--timeout", "90"];

function startSender(...formats: string[]) {
  return startPython("recorder/count.py", formats).printed(/ready/);
}

function expectCounting({ values, stamps }) {
  expect(values.map(Number)).toEqual(values.map((_, at) => (Number(values[0]) + at) % 100));
  expect((stamps.at(-1) - stamps[0]) * 50).toBeCloseTo(values.length - 1, 0);
}

test("pyxdf reads split recordings of liblsl streams in every format, with no warning", async () => {
  await startSender(...CHANNEL_FORMATS);
  const chosen = CHANNEL_FORMATS.map((format) => `source_id='${format}'`);
  const flags = ["--duration", "3", "--split", "1.6", "--description", "<pilot>", "--json"];
  const args = ["record", scratchPath("session.xdf"), "--query", ...chosen, ...flags, ...PATIENCE];
  const { code, stdout, stderr } = await startCli(args).ended;
  expect(code, stderr).toBe(0);
  const summary = JSON.parse(stdout);
  const files = await readWithPyxdf(...summary.paths);
  expect(files.map(({ warnings }) => warnings)).toEqual([[], []]);
  expect(summary.streams).toHaveLength(CHANNEL_FORMATS.length);
  for (const { name, samples } of summary.streams) {
    const storedName = name.replace("\x1b", "\uFFFD");
    const parts = files.map(({ streams }) => streams.find((each) => each.name === storedName));
    const joined = (field: string) => parts.flatMap((part) => part[field]);
    expectCounting({ values: joined("values"), stamps: joined("stamps") });
    expect(joined("values")).toHaveLength(samples);
    for (const { footerCount, values, offsets, desc } of parts) {
      expect([footerCount, offsets.length > 0, desc.unit]).toEqual([values.length, true, ["µV"]]);
    }
  }
});

test("after kill -9, pyxdf reads the file, and it lacks at most 0.25 s", async () => {
  await startSender("float32");
  const lostSeconds = [];
  // A busy machine can starve the recorder just before one kill. A buffered file would fail all.
  while (lostSeconds.length < 5 && !(lostSeconds.at(-1) <= 0.25)) {
    const path = scratchPath("killed.xdf");
    const recorder = startCli(["record", path, "--all", ...PATIENCE]);
    await recorder.printed(/Recording to/);
    const killSeconds = hostClock.nowSeconds() + 1 + lostSeconds.length / 7;
    await until(() => hostClock.nowSeconds() > killSeconds);
    await recorder.stop("SIGKILL");
    const [{ warnings, streams }] = await readWithPyxdf(path);
    expect(warnings).toEqual([]);
    expectCounting(streams[0]);
    lostSeconds.push(killSeconds - streams[0].stamps.at(-1));
  }
  expect(lostSeconds.at(-1)).toBeLessThanOrEqual(0.25);
});

test("a real disk that fills up ends the recording loudly, with a file that pyxdf reads", async () => {
  await countingOutlet(await transportForTest(), { name: "EEG" });
  const [disk, kept] = [scratchFolder(), scratchPath("kept.xdf")];
  const script = `disk=$1 kept=$2; shift 2
    mount -t tmpfs -o size=2m none "$disk" || exit
    "$@" & read -r go; cat /dev/zero >"$disk/filler" 2>/dev/null
    wait $!; status=$?; cp "$disk/a.xdf" "$kept"; exit $status`;
  const record = [process.execPath, CLI_PATH, "record", `${disk}/a.xdf`, "--all", ...PATIENCE];
  const isolated = ["--map-root-user", "--mount", "--pid", "--fork", "--kill-child"];
  const shell = startProcess("unshare", [
    ...isolated,
    "sh",
    "-c",
    script,
    "-",
    disk,
    kept,
    ...record,
  ]);
  await shell.printed(/Recording to/);
  shell.child.stdin.write("\n");
  const { code, stderr } = await shell.ended;
  expect(code).toBe(2);
  expect(stderr).toMatch(/error: Cannot write .* the disk is full.* What was written is kept/);
  const [{ warnings, streams }] = await readWithPyxdf(kept);
  expect(warnings).toEqual([]);
  expect(streams[0].values).toSatisfy(countsUp);
  expect((await load(kept)).streams[0].values).toEqual(streams[0].values);
});
