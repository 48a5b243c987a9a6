import { describe, expect, test } from "vitest";
import { MARKER_STREAM, chosenStreams, unmetChecks } from "../../../app/dashboard/checklist.js";
import { DeviceTrend } from "../../../app/dashboard/device-trend.js";
import { recordingSettings } from "../../../app/dashboard/settings.js";
import type { DeviceState, StreamState, TakeState } from "../../../app/dashboard/state.js";
import { troublesOf } from "../../../app/dashboard/trouble.js";

function stream(name: string, live: object = {}, changes: Partial<StreamState> = {}): StreamState {
  const shape = {
    type: "EEG",
    host: "pc",
    format: "float32",
    channelCount: 64,
    nominalRateHz: 1000,
  };
  const flowing = { state: "flowing", rateHz: 1000, hasAttention: false, connections: 1 } as const;
  return { id: name, label: name, name, ...shape, live: { ...flowing, ...live }, ...changes };
}

const device = (changes: object = {}) =>
  ({ label: "epoc", state: "streaming", ...changes }) as DeviceState;

function unmet(facts: object, form: object = {}, ticked: string[] = []) {
  const usual = { streams: [stream("EEG")], devices: [device()], freeBytes: 1e12 };
  return unmetChecks({ ...usual, ...facts }, recordingSettings.parse(form), ticked);
}

describe("the checklist", () => {
  test("is met by streams at their rates, sound devices and room on the disk", () => {
    const markers = stream("Cues", { rateHz: null }, { nominalRateHz: 0, format: "string" });
    const streams = [stream("EEG", { rateHz: 960 }), markers];
    expect(unmet({ streams }, { required: ["EEG", "Cues (pc)"] })).toEqual([]);
  });

  test.each([
    [{ streams: [] }, {}, "Streams: None is chosen. Start a kit, or tick a stream."],
    [{}, { required: ["Gaze"] }, "Streams: Required, and not found: Gaze."],
    [{ streams: [stream("EEG", { rateHz: 940 })] }, {}, "Rates: EEG gives 940.0 Hz, not 1000 Hz."],
    [{ streams: [stream("EEG", { state: "silent" })] }, {}, "Rates: EEG sends nothing."],
    [{ streams: [stream("EEG", { rateHz: null })] }, {}, "Rates: Measuring…"],
    [{ devices: [device({ state: "connecting" })] }, {}, "Devices: Waiting for epoc."],
    [{ freeBytes: null }, {}, "Disk: Its free space is not known. Look for yourself."],
    [{}, { checklist: ["Consent"] }, "Not ticked: Consent"],
  ])("%#: says what is not met", (facts, form, text) => {
    expect(unmet(facts, form)).toEqual([text]);
  });

  test("asks for room for the planned length, or for two hours", () => {
    // 265 kB a second.
    expect(unmet({ freeBytes: 1e9 })).toEqual([
      "Disk: 1.0 GB free, room for 63 min. Free some space.",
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
      "error Nothing comes from Gaze, Cues. The rest is being recorded.",
      "error The disk is full in 5 min. Free some space now.",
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
