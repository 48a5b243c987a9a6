import { expect, test } from "vitest";
import { AttentionSwitch } from "../../../analysis/attention/level.js";
import {
  PUBLISHED_TRAINING,
  barColour,
  markersOf,
  scheduleOf,
} from "../../../analysis/attention/protocol.js";
import { scoreAttention } from "../../../analysis/attention/score.js";
import { OFF, ON, plantedRun } from "./planted.js";

test("the published run is 7 trials of four 30 s parts, with a marker at each change", () => {
  const markers = markersOf(scheduleOf(PUBLISHED_TRAINING));
  expect(markers).toHaveLength(29);
  expect(markers.slice(0, 5).map(({ seconds, text }) => `${seconds} ${text}`)).toEqual([
    "0 attention",
    "30 rest",
    "60 non-attention",
    "90 rest",
    "120 attention",
  ]);
  expect(markers.at(-1)).toEqual({ seconds: 840, text: "end" });
});

test("the bar is green above 60 and red below 40", () => {
  const colours = [61, 60, 40, 39].map((level) => barColour(level, PUBLISHED_TRAINING));
  expect(colours).toEqual(["green", "yellow", "yellow", "red"]);
});

test("only crossings switch: not the first level, a touch of the threshold, or poor contact", () => {
  const attentionSwitch = new AttentionSwitch(50);
  const readings = [[70], [50], [71], [0], [20, 200], [49], [30], [50], [51]];
  const events = readings.flatMap(
    ([level, poorSignal], seconds) =>
      attentionSwitch.push({ seconds, level: level!, poorSignal }) ?? [],
  );
  expect(events).toEqual([
    { seconds: 5, state: "off" },
    { seconds: 8, state: "on" },
  ]);
});

test("planted times are recovered, with their standard errors", () => {
  const { readings, markers } = plantedRun(ON, OFF, 11);
  expect(scoreAttention(readings, markers, 50)).toMatchObject({
    tOn: { meanSeconds: 4, standardErrorSeconds: expect.closeTo(Math.sqrt(2 / 3), 9), count: 7 },
    tOff: { meanSeconds: 2, standardErrorSeconds: 0, count: 7 },
    tS: { meanSeconds: 11, count: 14 },
    scanningPeriodSeconds: 6,
    scanningPeriodValid: true,
    warnings: [],
  });
});

test("the period is not valid unless t_off is less than t_s", () => {
  const { readings, markers } = plantedRun(ON, OFF, 2);
  expect(scoreAttention(readings, markers, 50).scanningPeriodValid).toBe(false);
});

test("a stay ends with its part, and a level that is already there takes no time", () => {
  const readings = Array.from({ length: 40 }, (_, second) => ({
    seconds: second + 0.5,
    level: 80,
  }));
  const markers = [
    { seconds: 3, text: "Attention" },
    { seconds: 5, text: "coughed" },
    { seconds: 13, text: "non_attention" },
    { seconds: 23, text: "end" },
  ];
  const score = scoreAttention(readings, markers, 50);
  expect(score.parts).toMatchObject([
    { outcome: "reached", reachSeconds: 0, staySeconds: 10 },
    { outcome: "not reached", reachSeconds: null },
  ]);
  expect(score).toMatchObject({
    tOn: { standardErrorSeconds: null },
    scanningPeriodSeconds: null,
    scanningPeriodValid: null,
    warnings: [expect.stringContaining("1 of 2 parts the level never crossed")],
  });
});

test("lost contact is not taken for low attention", () => {
  const { readings, markers } = plantedRun(ON, [9, 2, 2, 2, 2, 2, 2], 11);
  for (const reading of readings.slice(61, 67))
    Object.assign(reading, { level: 0, poorSignal: 200 });
  const score = scoreAttention(readings, markers, 50);
  expect(score.tOff).toMatchObject({ meanSeconds: 2, count: 6 });
  expect(score.warnings).toEqual([expect.stringContaining("contact was poor")]);
});

test("with no parts or no level there is nothing to score", () => {
  const { readings, markers } = plantedRun(ON, OFF, 11);
  expect(() => scoreAttention(readings, [], 50)).toThrow(/No marker has the text/);
  expect(() => scoreAttention([], markers, 50)).toThrow(/No part has a usable/);
});

test.each([
  ["atention", "attention"],
  ["Attention_start", "attention"],
  ["non-attnetion", "non-attention"],
  ["no attention", "non-attention"],
  ["rest 2", "rest"],
  ["rset", "rest"],
  ["test", undefined],
  ["blink", undefined],
])("the marker %s is pointed out as nearly %s", (text, meant) => {
  const { readings, markers } = plantedRun(ON, OFF, 11);
  const { warnings } = scoreAttention(readings, [...markers, { seconds: 1, text }], 50);
  expect(warnings).toEqual(meant ? [expect.stringContaining(`means "${meant}"`)] : []);
  if (meant) expect(() => scoreAttention(readings, [{ seconds: 1, text }], 50)).toThrow(text);
});

test("ten times the parts take about ten times the work", () => {
  const looks = (parts: number) => {
    let count = 0;
    const readings = Array.from({ length: parts * 10 }, (_, index) => ({
      level: 70,
      get seconds() {
        count++;
        return index;
      },
    }));
    const markers = Array.from({ length: parts }, (_, at) => ({
      seconds: at * 10,
      text: "attention",
    }));
    scoreAttention(readings, markers, 50);
    return count;
  };
  expect(looks(1000) / looks(100)).toBeLessThan(13);
});
