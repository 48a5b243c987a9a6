import { expect, test } from "vitest";
import { memoryRecording } from "../../core/formats/memory-recording.js";
import { choosePairs } from "../../sync-tests/pairs.js";
import { device, markers } from "./bench.js";

const { streams } = memoryRecording([
  markers([0.1, 0.2]),
  device({ seconds: 1, name: "Skin", type: "GSR" }),
  device({ seconds: 1, name: "Eyes", type: "Gaze", labels: ["x", "y"] }),
  device({ seconds: 1, name: "EEG", labels: ["Fp1"] }),
]);
const signals = streams.map((stream) => ({ stream, channels: [] }));
const withMarkers = { signals, markers: { stream: streams[0], value: "TTL" } };

test("markers are the reference of a wave, and every signal but gaze is a target", () => {
  expect(choosePairs("square", streams, withMarkers)).toEqual({
    reference: "Markers",
    marker: "TTL",
    targets: ["Skin", "EEG"],
  });
  expect(choosePairs("square", streams, { signals })).toEqual({
    reference: "Skin",
    targets: ["EEG"],
  });
});

test("a named reference is no target, and takes no marker value", () => {
  expect(choosePairs("square", streams, withMarkers, { reference: "EEG:Fp1" })).toEqual({
    reference: "EEG:Fp1",
    targets: ["Skin"],
  });
});

test("blinks need forehead channels and gaze", () => {
  expect(choosePairs("blink", streams, withMarkers)).toEqual({
    reference: "EEG",
    targets: ["Eyes"],
  });
  expect(choosePairs("blink", streams, { signals: signals.slice(0, 3) })).toBeUndefined();
});
