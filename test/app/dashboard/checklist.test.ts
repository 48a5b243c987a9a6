import { describe, expect, test } from "vitest";
import {
  MARKER_STREAM,
  chosenStreams,
  readiness,
  unmetChecks,
} from "../../../app/dashboard/checklist.js";
import { DeviceTrend } from "../../../app/dashboard/device-trend.js";
import { recordingSettings } from "../../../app/dashboard/settings.js";
import type { DeviceState, StreamState, TakeState } from "../../../app/dashboard/state.js";
import { streamFigures } from "../../../app/dashboard/stream-figures.js";
import { nextLabel } from "../../../app/dashboard/wording.js";
import { troublesOf } from "../../../app/dashboard/trouble.js";

type Live = NonNullable<StreamState["live"]>;

function stream(name: string, live: object = {}, changes: Partial<StreamState> = {}): StreamState {
  const shape = {
    type: "EEG",
    host: "pc",
    format: "float32",
    channelCount: 64,
    nominalRateHz: 1000,
    holdsMarkers: false,
  };
  const flowing = { state: "flowing", rateHz: 1000, gaps: 0, gapSeconds: 0 } as Live;
  return { id: name, label: name, name, ...shape, live: { ...flowing, ...live }, ...changes };
}

const device = (changes: object = {}) =>
  ({ label: "epoc", state: "streaming", ...changes }) as DeviceState;

const USUAL = { streams: [stream("EEG")], devices: [device()], freeBytes: 1e12, sensors: [] };
const FORM = recordingSettings.parse({});

function unmet(facts: object, form: object = {}, ticked: string[] = []) {
  return unmetChecks({ ...USUAL, ...facts }, recordingSettings.parse(form), ticked).unmet;
}

describe("the checklist", () => {
  test("is met by streams at their rates, sound devices and room on the disk", () => {
    const markers = stream("Cues", { rateHz: null }, { nominalRateHz: 0, holdsMarkers: true });
    const streams = [stream("EEG", { rateHz: 960 }), markers];
    expect(unmet({ streams }, { required: ["EEG", "Cues (pc)"] })).toEqual([]);
  });

  test.each([
    [{ streams: [] }, {}, "Streams: No stream is selected. Start a kit, or tick a stream."],
    [{}, { required: ["Gaze"] }, "Streams: Required but not found: Gaze."],
    [
      { streams: [stream("EEG", { rateHz: 890 })] },
      {},
      "Rates: EEG runs at 890.00 Hz instead of 1000 Hz.",
    ],
    [{ streams: [stream("EEG", { isLosing: true })] }, {}, "Rates: EEG has just lost samples."],
    [{ streams: [stream("EEG", { state: "silent" })] }, {}, "Rates: EEG is not sending data."],
    [{ streams: [stream("EEG", { rateHz: null })] }, {}, "Rates: Measuring…"],
    [{ devices: [device({ state: "connecting" })] }, {}, "Devices: Waiting for epoc."],
    [{ freeBytes: null }, {}, "Disk: The free disk space is not known. Check it yourself."],
    [{}, { checklist: ["Consent"] }, "Not ticked: Consent"],
  ])("%#: says what is not met", (facts, form, text) => {
    expect(unmet(facts, form)).toEqual([text]);
  });

  test("asks for room for the planned length, or for two hours", () => {
    // 265 kB a second.
    expect(unmet({ freeBytes: 1e9 })).toEqual([
      "Disk: 1.0 GB free, enough for 63 min. Free some space.",
    ]);
    expect(unmet({ freeBytes: 1e9 }, { durationMinutes: 50 })).toEqual([]);
  });

  test("passes over unticked streams, unless they are required", () => {
    const streams = [
      stream("A"),
      stream("B", { state: "lost" }),
      stream("C"),
      stream(MARKER_STREAM),
    ];
    const form = { skipped: ["B", "C"], required: ["C"], checklist: ["Consent"] };
    const chosen = chosenStreams(streams, recordingSettings.parse(form));
    expect(chosen.map(({ name }) => name)).toEqual(["A", "C"]);
    expect(unmet({ streams }, form, ["Consent"])).toEqual([]);
  });
});

describe("readiness", () => {
  const sensor = (state: "passed" | "failed", streamId = "EEG") =>
    ({ kind: "gsr", streamId, state, text: `It is ${state}.` }) as const;

  test("says ready, or the worst that is not", () => {
    const line = (facts: object) => readiness({ ...USUAL, ...facts }, FORM).text;
    expect(line({ sensors: [sensor("passed"), sensor("failed", "not chosen")] })).toBe(
      "Ready to record.",
    );
    const measuring = [stream("EEG", { rateHz: null })];
    expect(line({ streams: measuring })).toBe("Not ready yet. Measuring…");
    expect(line({ streams: measuring, sensors: [sensor("failed")] })).toBe(
      "Not ready. It is failed.",
    );
  });

  test("a poor signal is asked about, and does not refuse a program's start", () => {
    const checks = unmetChecks({ ...USUAL, sensors: [sensor("failed")] }, FORM, []);
    expect(checks).toMatchObject({ unmet: ["Signals: It is failed."], isRefused: false });
    expect(unmetChecks({ ...USUAL, freeBytes: 0 }, FORM, []).isRefused).toBe(true);
  });

  test("a kit says which of its devices were never calibrated", () => {
    const warnings = (...calibrated: boolean[]) => {
      const devices = calibrated.map((isCalibrated, at) =>
        device({ label: `d${at}`, isCalibrated }),
      );
      return unmetChecks({ ...USUAL, devices }, FORM, []).warnings.join();
    };
    expect(warnings(false, false)).toContain("never calibrated");
    expect(warnings(true, false)).toContain("No latency was measured for d1.");
    expect(warnings(true, true)).toBe("");
  });

  test("a stimulus program that has ended is no fault, unless it is required", () => {
    const streams = [stream("EEG"), stream("Cues", { state: "lost" }, { holdsMarkers: true })];
    expect(unmet({ streams })).toEqual([]);
    expect(unmet({ streams }, { required: ["Cues"] })).toEqual([
      "Streams: Required but not found: Cues.",
    ]);
    const ended = {
      name: "Cues",
      state: "lost",
      holdsMarkers: true,
      stampFaults: [],
      overflowSamples: 0,
    };
    const status = { phase: "recording", streams: [ended], missing: [], diskSecondsLeft: null };
    expect(
      troublesOf({
        devices: [],
        takes: { session: { isActive: true, status } as unknown as TakeState },
      }),
    ).toEqual([]);
  });
});

test("a stream's rate is its bridge's where it has one, and its loss is the file's during a recording", () => {
  const streams = [stream("EEG", { gaps: 5, gapSeconds: 9 })];
  const figures = (facts: object) =>
    streamFigures({ streams, devices: [], takes: {}, ...facts }, streams[0]);
  expect(figures({})).toEqual({ rate: "1000.00 Hz", loss: "5 gaps, 9.0 s", hasLoss: true });
  const bridge = { streams: [{ name: "EEG" }], timing: { trueRateHz: 1000.127 } };
  const status = { streams: [{ name: "EEG", host: "pc", nominalRateHz: 1000, gaps: 0 }] };
  expect(
    figures({ devices: [device({ bridge })], takes: { session: { isActive: true, status } } }),
  ).toEqual({ rate: "1000.13 Hz", loss: "no gaps", hasLoss: false });
  // The bridge may be that of another stream of the same name.
  const namesakes = [...streams, stream("EEG", {}, { nominalRateHz: 256 })];
  expect(figures({ devices: [device({ bridge })], streams: namesakes }).rate).toBe("1000.00 Hz");
});

test.each([
  ["P009", "P010"],
  ["99", "100"],
  ["site2-07b", "site2-08b"],
  ["pilot", "pilot2"],
])("after %s comes %s", (label, next) => {
  expect(nextLabel(label)).toBe(next);
});

describe("trouble", () => {
  test("is told in words, with lost data first", () => {
    const devices = [
      device({ bridge: { batteryPercent: 19, contactPercent: 59 } }),
      device({ label: "shimmer", state: "connecting", problem: "COM5 has gone." }),
      device({ label: "sound", bridge: { batteryPercent: 20, contactPercent: 60 } }),
    ];
    const streams = [{ name: "Gaze", state: "lost", stampFaults: [], overflowSamples: 0 }];
    const status = { phase: "recording", streams, missing: ["Cues"], diskSecondsLeft: 300 };
    const takes = { session: { isActive: true, status } as TakeState };
    expect(troublesOf({ devices, takes }).map(({ level, text }) => `${level} ${text}`)).toEqual([
      "error No data. COM5 has gone.",
      "error No data from Gaze, Cues. The other streams are still being recorded.",
      "error The disk will be full in 5 min. Free some space now.",
      "warning The battery is at 19 %. Charge it.",
      "warning Contact is poor. Adjust the sensors.",
    ]);
  });

  test("a count that stands still is a stall, and a loss shows for ten seconds", () => {
    const trend = new DeviceTrend();
    const at = (nowSeconds: number, sampleCount: number, lostSamples: number) => {
      const bridge = { streams: [{ sampleCount }], timing: { nominalRateHz: 128, lostSamples } };
      return trend.update(device({ bridge }), nowSeconds);
    };
    expect(at(0, 100, 0)).toEqual({ isStalled: false, isLosing: false });
    expect(at(1, 200, 3)).toEqual({ isStalled: false, isLosing: true });
    for (const seconds of [2, 3, 4, 5, 6]) at(seconds, 200, 3);
    expect(at(7, 200, 3)).toEqual({ isStalled: true, isLosing: true });
    expect(at(12, 300, 3)).toEqual({ isStalled: false, isLosing: false });
    // The computer itself stood still.
    expect(at(30, 300, 3).isStalled).toBe(false);
  });
});
