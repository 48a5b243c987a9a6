import { hostname } from "node:os";
import { expect, test } from "vitest";
import { fileFactsOf } from "../../core/formats/xdf/file-header.js";
import { SimulatedClock } from "../../core/simulated-clock.js";
import { element, findText } from "../../core/stream/xml.js";
import { StreamHealth } from "../../recorder/streams/health.js";
import { largestError } from "../core/formats/xdf/bytes.js";
import { Lab, allOf } from "./lab.js";

test("the summary gives each stream's samples, true rate, gaps and clock quality", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG", {}, { trueRateHz: 99.13 });
  const gsr = lab.sender("GSR");
  const recorder = await lab.record(5);
  expect(recorder.status().streams[1]).toMatchObject({ recentRateHz: expect.closeTo(100, -1) });
  gsr.isSilent = true;
  await lab.pass(0.5);
  gsr.isSilent = false;
  await lab.pass(1);
  expect(lab.said(/"GSR" .* has 1 gap, 0.50 s/)).toBeDefined();
  const { summary, file } = await lab.stop(recorder);
  const clock = { clock: "synchronized", offsetSeconds: -5000, clockErrorMs: 0.2 };
  expect(summary.streams).toMatchObject([
    { samples: allOf(eeg).length, effectiveRateHz: expect.closeTo(99.13, 4), gaps: 0, ...clock },
    { samples: allOf(gsr).length, gaps: 1, gapSeconds: expect.closeTo(0.5, 1) },
  ]);
  expect(file.named("EEG").values).toEqual(allOf(eeg));
  expect(file.warnings).toEqual([]);
});

test("a stop waits for late samples, writes every footer, and ends in 2 s whatever senders do", async () => {
  const lab = new Lab();
  const late = lab.sender("late", {}, { latencySeconds: 0.4 });
  lab.sender("mute", {}, { isSilent: true, hangsOnClose: true, answersClock: false });
  lab.sender("blocked", {}, { isBlocked: true });
  lab.markerSender("empty");
  const recorder = await lab.record(2);
  const stoppedSeconds = lab.clock.nowSeconds();
  const { file } = await lab.stop(recorder);
  expect(lab.clock.nowSeconds() - stoppedSeconds).toBeLessThan(2);
  expect(file.named("late").lastSeconds).toBeGreaterThanOrEqual(stoppedSeconds);
  expect(file.named("late").values).toEqual(allOf(late));
  expect(file).toMatchObject({ isDamaged: false, streams: { length: 3 } });
  expect(await recorder.stop()).toBe(await recorder.finished);
});

test("a stream that is found but blocked is named within seconds, and counts as missing", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  lab.sender("behind a firewall", {}, { isBlocked: true });
  const recorder = await lab.record(4);
  expect(
    lab.said(/"behind a firewall" .* a data connection cannot be opened.* firewalls/),
  ).toBeDefined();
  expect(recorder.status()).toMatchObject({
    phase: "recording",
    streams: [{ state: "recording" }, { state: "connecting", samples: 0 }],
  });
  expect((await lab.stop(recorder)).summary.missing).toEqual(["behind a firewall"]);
});

test("silence is flagged after 3 s, and so is its end; markers may be silent", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  lab.markerSender("events");
  const recorder = await lab.record(1);
  eeg.isSilent = true;
  await lab.pass(2.8);
  expect(lab.said(/sent nothing/)).toBeUndefined();
  await lab.pass(0.6);
  expect(lab.said(/"EEG" .* sent nothing for 3 s/)).toMatchObject({ level: "warning" });
  expect(recorder.status().streams.map(({ state }) => state)).toEqual(["silent", "recording"]);
  eeg.isSilent = false;
  await lab.pass(0.2);
  expect(lab.said(/"EEG" .* is sending again/)).toBeDefined();
});

test("a stream that declares a wait for its processing may be silent that much longer", async () => {
  const lab = new Lab();
  const desc = element("desc", { processing: { wait_seconds: 5 } });
  lab.sender("cleaned", { desc }, { isSilent: true });
  const recorder = await lab.record(7.5);
  expect(recorder.status().streams[0].state).toBe("recording");
  await lab.pass(1);
  expect(recorder.status().streams[0].state).toBe("silent");
});

test("a stream that does not keep its declared rate is flagged while recording", async () => {
  const lab = new Lab();
  lab.sender("EEG", {}, { trueRateHz: 70 });
  await lab.record(11);
  expect(lab.said(/declares 100 Hz but delivers 70.00 Hz/)).toBeDefined();
});

test.each([5000, 12, 4996, 90_000])(
  "a sender that returns with its clock %d s ahead goes on in the same stream",
  async (aheadSeconds) => {
    const lab = new Lab();
    const eeg = lab.sender("EEG");
    const recorder = await lab.record(5);
    eeg.leave();
    await lab.pass(2);
    expect(recorder.status().streams[0].state).toBe("lost");
    eeg.restart(aheadSeconds);
    await lab.pass(5);
    const { summary, file } = await lab.stop(recorder);
    expect(summary.streams).toMatchObject([
      { reconnections: 1, gaps: 1, gapSeconds: expect.closeTo(2, 0), clock: "synchronized" },
    ]);
    expect(lab.said(/is lost/) && lab.said(/is back/)).toBeDefined();
    expect(Boolean(lab.said(/new clock/))).toBe(aheadSeconds !== 5000);
    expect(file.streams[0].values).toEqual(allOf(eeg));
    expect(largestError(file.streams[0].stamps, (at) => eeg.takenSeconds[at])).toBeLessThan(1e-6);
  },
);

test("a sender whose clock does not answer is recorded, and marked as unsynchronized", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG", {}, { answersClock: false });
  const { summary, file } = await lab.stop(await lab.record(3.5));
  expect(summary.streams[0].clock).toBe("unsynchronized");
  expect(summary.warnings.join()).toContain("its clock does not answer");
  expect(file.streams[0].values).toEqual(allOf(eeg));
});

test("a sender on this computer may be too busy to answer at first, but not for good", async () => {
  const lab = new Lab();
  lab.sender("EEG", { hostname: hostname() }, { answersClock: false });
  const recorder = await lab.record(10);
  expect(recorder.status().streams[0].clock).toBe("measuring");
  await lab.pass(6);
  expect(recorder.status().streams[0].clock).toBe("unsynchronized");
});

test("stamps in Unix time are flagged while recording", async () => {
  const lab = new Lab();
  lab.sender("Muse", {}, { stampErrorSeconds: 1.7e9 });
  expect((await lab.record(1)).status().streams[0].clock).toBe("foreign");
  expect(lab.said(/must take its time stamps from local_clock/)).toBeDefined();
});

test("samples that an inlet had to drop are an error, and are counted", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const recorder = await lab.record(1);
  for (const count of [30, 12]) eeg.listener.onOverflow(count);
  expect(lab.said(/is losing samples/)).toMatchObject({ level: "error" });
  expect(recorder.status().streams[0].overflowSamples).toBe(42);
});

test("namesakes are each recorded, and the choice is reported as ambiguous", async () => {
  const lab = new Lab();
  for (const hostname of ["left-pc", "right-pc"]) lab.sender("EEG", { hostname, sourceId: "same" });
  const { file } = await lab.stop(await lab.record(1, { selection: { names: ["EEG"] } }));
  expect(file.streams.map(({ header }) => header.hostname)).toEqual(["left-pc", "right-pc"]);
  expect(lab.said(/2 streams match "EEG".*EEG, on left-pc.*EEG, on right-pc/)).toBeDefined();
});

test("only what is chosen is recorded, by name, host or query, and each only once", async () => {
  const lab = new Lab();
  lab.sender("EEG", { hostname: "other-room" });
  lab.sender("EEG");
  lab.sender("it's (mine)", { type: "Gaze" });
  const selection = { names: ["EEG (lab-pc)", "it's (mine)"], queries: ["type='Gaze'"] };
  const { summary } = await lab.stop(await lab.record(1, { selection }));
  expect(summary.streams.map(({ name, host }) => `${name}@${host}`)).toEqual([
    "EEG@lab-pc",
    "it's (mine)@lab-pc",
  ]);
});

test.each([
  [{}, "No stream is chosen"],
  [{ queries: [" "] }, "is empty"],
  [{ queries: ["name="] }, "cannot be used"],
])("the selection %j is refused, and leaves no file", async (selection, message) => {
  const lab = new Lab();
  await expect(lab.record(0, { selection })).rejects.toThrow(message);
  expect(lab.disk.files.size).toBe(0);
});

test("a required stream is named while missing; the duration counts from when it appears", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const selection = { names: ["EEG", "gaze"] };
  const recorder = await lab.record(4, { selection, durationSeconds: 2 });
  expect(recorder.status()).toMatchObject({ phase: "waiting", missing: ["gaze"] });
  lab.sender("gaze");
  const summary = await lab.until(recorder.finished);
  expect(summary).toMatchObject({ reason: "duration", missing: [], failure: undefined });
  expect(summary.streams.map(({ samples }) => Math.floor(samples / 100))).toEqual([6, 2]);
});

test("a stream that never comes times out by name; with no duration the rest go on", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const options = { selection: { names: ["EEG", "gaze"] }, waitSeconds: 1 };
  const timed = await lab.record(0, { ...options, path: "timed.xdf", durationSeconds: 60 });
  expect(await lab.until(timed.finished)).toMatchObject({
    failure: expect.stringContaining('waiting for "gaze"'),
    paths: ["timed.xdf"],
  });
  const open = await lab.record(2, options);
  expect(lab.said(/waiting for "gaze".*other streams are being recorded/)).toBeDefined();
  lab.sender("gaze");
  await lab.pass(1);
  expect((await lab.stop(open)).file.named("gaze").sampleCount).toBeGreaterThan(90);
});

test("a recording that never gets a stream leaves no file", async () => {
  const lab = new Lab();
  const recorder = await lab.record(0, { waitSeconds: 1 });
  expect(await lab.until(recorder.finished)).toMatchObject({ reason: "missing", paths: [] });
  expect(lab.disk.files.size).toBe(0);
});

test.each([
  [100, 3, 3],
  [0.5, 3, 6],
  [1, 10, 10],
])(
  "at %d Hz, a watchdog of %d stops and saves after %d silent s",
  async (rate, watchdog, limit) => {
    const lab = new Lab();
    const eeg = lab.sender("EEG", { nominalRateHz: rate });
    const recorder = await lab.record(2.3, { watchdog });
    eeg.isSilent = true;
    const { reason, failure } = await lab.until(recorder.finished);
    expect([reason, failure]).toEqual(["watchdog", expect.stringMatching(/"EEG" .* is silent/)]);
    expect(lab.clock.nowSeconds() - eeg.takenSeconds.at(-1) - limit).toBeCloseTo(0.4, 0);
    const file = await lab.disk.read(lab.path);
    expect(file).toMatchObject({ isDamaged: false, streams: [{ values: allOf(eeg) }] });
  },
);

test("the watchdog only warns of a silent irregular stream, and stops for a lost one", async () => {
  const lab = new Lab();
  const gaze = lab.sender("gaze", { nominalRateHz: 0 });
  lab.markerSender("events");
  const recorder = await lab.record(5, { watchdog: 3 });
  expect(recorder.status().phase).toBe("recording");
  gaze.leave();
  const { reason, warnings } = await lab.until(recorder.finished);
  expect(reason).toBe("watchdog");
  expect(warnings).toEqual([
    expect.stringMatching(/"gaze".*sent nothing/),
    expect.stringMatching(/"gaze".*is lost/),
  ]);
});

test("a stall of the recorder itself is not taken for the silence of a stream", () => {
  let seconds = 0;
  const clock = { nowSeconds: () => seconds, after: () => () => {} };
  const { header } = new Lab().sender("EEG");
  const health = new StreamHealth(header, clock, () => {});
  health.connected(header);
  for (seconds of [0.25, 60]) health.check();
  expect(health.state).toBe("recording");
  for (; seconds < 64; seconds += 0.25) health.check();
  expect(health.state).toBe("silent");
});

test("chunks that come channel by channel are re-interleaved, however they are cut", async () => {
  const lab = new Lab();
  const amplifier = lab.sender("amp", { channelCount: 2 }, { trueRateHz: 0 });
  const byChannel = new Map([
    ["amp", 3],
    ["misspelt", 3],
  ]);
  const recorder = await lab.record(1, { byChannel });
  amplifier.push([10, 11, 12, 20], [1, 2]);
  amplifier.push([21, 22, 13, 14, 15, 23, 24, 25, 16, 17], [3, 4, 5, 6, 7]);
  const { summary, file } = await lab.stop(recorder);
  expect(file.streams[0].values).toEqual([10, 20, 11, 21, 12, 22, 13, 23, 14, 24, 15, 25]);
  expect(file.streams[0].stamps).toEqual([1, 2, 3, 4, 5, 6]);
  expect(summary.warnings.join()).toMatch(
    /"misspelt", but no such.*1 partial samples are left out/,
  );
});

test("a description, notes and the wall clock are stored, and any name stays text", async () => {
  const lab = new Lab();
  const [name, text] = ['</name><x a="&amp;">', "Cz & <b>Oz</b>\nloose"];
  lab.sender(name);
  const before = Date.now();
  const options = { description: text, notes: new Map([[name, text]]) };
  const { file } = await lab.stop(await lab.record(1, options));
  const { description, wallClock } = fileFactsOf(file.fileHeaderXml);
  expect([description, findText(file.named(name).header.desc, "note")]).toEqual([text, text]);
  expect(wallClock).toEqual({
    lslSeconds: 100,
    localTime: expect.stringMatching(/T\d\d:\d\d:\d\d\.\d{3}[+-]\d\d:\d\d$/),
    timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone,
  });
  expect(Date.parse(wallClock.localTime)).toSatisfy((ms) => ms >= before && ms <= Date.now());
});

test("a fast stream's gaps are all counted, a long one at once, although it is looked at less often", () => {
  const rateHz = 30_000;
  const clock = new SimulatedClock();
  const notices = [];
  const header = { ...new Lab().sender("fast").header, nominalRateHz: rateHz };
  const health = new StreamHealth(header, clock, ({ text }) => notices.push(text));
  health.connected(header);
  const run = (seconds: number) => {
    for (let batch = 0; batch < seconds * 4; batch++) {
      const stamps = Float64Array.from(
        { length: rateHz / 4 },
        (_, at) => clock.nowSeconds() + at / rateHz,
      );
      clock.advance(0.25);
      health.received(stamps);
      health.kept(stamps);
      health.check();
    }
  };
  run(9);
  clock.advance(0.3);
  run(1.5);
  expect(notices).toContainEqual(expect.stringMatching(/has 1 gap/));
  clock.advance(0.02);
  run(1);
  health.settle();
  expect(health.status(1).gaps).toBe(2);
});
