import { expect, test } from "vitest";
import { channelRole } from "../../../core/stream/channels.js";
import { describeStream } from "../../../core/stream/header.js";
import { select, selectorOf } from "../../../core/stream/select-stream.js";
import {
  isEventStream,
  isMarkerStream,
  isTimingStream,
} from "../../../core/stream/stream-kinds.js";
import { cellsOf, rampPlan, recordingOf, saved } from "../formats/recordings.js";

const CODES =
  "Event,events,EVENTID,eventCode,Event_Id,Evt,Trigger,TRIGGERS,trig1,TrigIn,TRG,STI 014,STI101,Status," +
  "Marker,MARKER_HARDWARE,Marker Channel,Mrk,Stim,stim_code,Stimulus,TTL,DIN1,Digital 2,Code,Annotations";

test.each([
  ["code", CODES],
  ["counter", "COUNTER,SampleCount,Sample Index,nSeq,packet_number,Timestamp"],
  ["quality", "CQ_AF3,RAW_CQ,Battery,validity_left,SignalQuality"],
  ["flag", "INTERPOLATED,Edit,flags"],
  ["signal", "Fp1,AFz,T7,Trigno EMG,Marker1_X,Accel counts,seventh,Resp,Photodiode,ch0,Stiffness"],
])("the role %s is known by its usual labels", (role, labels) => {
  const others = labels.split(",").filter((label) => channelRole({ label, type: "EEG" }) !== role);
  expect(others).toEqual([]);
});

test("merging filters a signal, and keeps each code and each onset", async () => {
  const named = CODES.split(",").map((label) => ({ label, type: "EEG" }));
  const channels = [{ label: "Cz" }, { label: "X1", type: "stim" }, ...named];
  const row = (_, index) => channels.map(() => (index % 250 === 101 ? 4 : 0));
  const recording = recordingOf(rampPlan(2500, 250, { channels, row }));
  const [, ...rows] = cellsOf((await saved(recording, "a.csv", { mergeRateHz: 100 })).path);
  const [signal, ...codes] = channels.map((_, at) => rows.map((cells) => +cells[at + 1]));
  expect(signal).not.toContain(4);
  for (const column of codes) expect(column.filter(Boolean)).toEqual(Array(10).fill(4));
});

const headerOf = (name: string, type: string, nominalRateHz = 0, labels = ["ch0"]) =>
  describeStream({
    name,
    type,
    format: "int32",
    nominalRateHz,
    channels: labels.map((label) => ({ label })),
  });

test.each([
  ["markers", "Box", "Trigger", 0, undefined, "ch0"],
  ["markers", "Trigger", "", 0, 50, "ch0"],
  ["markers", "Trigger", "Digital", 1000, undefined, "ch0"],
  ["markers", "Box", "Stim", 100, 0.5, "ch0"],
  ["markers", "EEG-Markers", "EEG", 0, 1, "ch0"],
  ["markers", "Box", "", 0, 1, "EventCode"],
  ["a signal", "Box", "Trigger", 1000, 999, "ch0"],
  ["a signal", "StimulusPC", "EEG", 0, 250, "Cz"],
  ["a signal", "Amp", "EEG+Markers", 500, undefined, "Cz"],
  ["a signal", "Amp", "", 500, undefined, "Cz,Trigger"],
  ["a signal", "Tracker", "Gaze", 0, 10, "x,y"],
  ["a signal", "Amp-timing", "Timing", 0, 1, "Drift"],
  ["a signal", "Pulse", "", 0, 100, "ch0"],
  ["events", "Pulse-beats", "Heartbeats", 0, 1, "Interval"],
])(
  "%s: %s of type %j, at %d Hz declared and %s measured",
  (kind, name, type, rateHz, effectiveRateHz, labels) => {
    const stream = { header: headerOf(name, type, rateHz, labels.split(",")), effectiveRateHz };
    expect(isMarkerStream(stream) ? "markers" : isEventStream(stream) ? "events" : "a signal").toBe(
      kind,
    );
  },
);

const STREAMS = [
  { id: 1, header: headerOf("A", "EEG", 1, ["Fz", "Cz", "x:y", "a,b"]) },
  { id: 2, header: headerOf("A:B", "EEG", 1, ["Fz"]) },
  { id: 3, header: headerOf("Twin", "EEG", 1, ["Fz"]) },
  { id: 4, header: headerOf("Twin", "EEG", 1, ["Fz"]) },
];

test.each([
  ["A", 1, []],
  ["A:cz, 0", 1, [1, 0]],
  ["A:x:y", 1, [2]],
  ["A:a,b", 1, [3]],
  ["A:B", 2, []],
  ["A:B:Fz", 2, [0]],
  ["#4:0", 4, [0]],
])("%j picks stream %d, and is spelled back", (selector, id, channels) => {
  const selection = select(STREAMS, selector);
  expect([selection.stream.id, selection.channels]).toEqual([id, channels]);
  expect(select(STREAMS, selectorOf(STREAMS, selection))).toEqual(selection);
});

test.each([
  ["C:Fz", /no stream "C"/],
  ["Twin:Fz", /2 streams are named/],
  ["A:Oz", /no channel "Oz"/],
])("%j is refused", (selector, message) => {
  expect(() => select(STREAMS, selector)).toThrow(message);
});

test.each([
  ["EEG-timing", "Timing", true],
  ["EEG-arrivals", "Timing", true],
  ["Frame times", "Timing", false],
  ["Stimulus-timing", "Misc", false],
])("%s of type %s is a timing stream: %s", (name, type, expected) => {
  expect(isTimingStream({ name, type })).toBe(expected);
});
