import { expect, test } from "vitest";
import { channelsOf, isDiscrete, selectChannel } from "../../../core/stream/channels.js";
import { describeStream, parseHeader, renderHeader } from "../../../core/stream/header.js";

const channels = [{ label: "Fp1", type: "EEG", unit: "µV" }, { label: "" }, { label: "0" }];
const spec = describeStream({
  name: `<a & 'b">\r\n`,
  type: "EEG",
  format: "int16",
  nominalRateHz: 126.8873,
  channels,
});
const xml = renderHeader(spec);

test("a header keeps any name as text", () => {
  expect(parseHeader(xml)).toMatchObject(spec);
});

test("a channel is chosen by label before index, and always has a label", () => {
  expect(channelsOf(spec).map(({ label }) => label)).toEqual(["Fp1", "ch1", "0"]);
  expect(["0", "1", "fp1"].map((selector) => selectChannel(spec, selector))).toEqual([2, 1, 0]);
  expect(() => selectChannel(spec, "3")).toThrow(/from 0 to 2, or one of: Fp1/);
});

test("counters, triggers and flags are told from signals", () => {
  const discrete = (label: string) => isDiscrete({ label, type: "EEG" });
  expect(["COUNTER", "Trigger", "STI 014", "Interpolated", "RAW_CQ"].filter(discrete)).toHaveLength(
    5,
  );
  expect(["Fp1", "T7", "Stiffness", "GSR"].filter(discrete)).toEqual([]);
});

test.each([
  [xml.replace("int16", "int128"), /channel_format is "int128"/],
  [xml.replace(">3<", ">4000000000<"), /channel_count/],
  [xml.replace("126.8873", "-1"), /nominal_srate/],
  [xml.slice(0, -3), /malformed/],
  ['<!DOCTYPE info [<!ENTITY a "b">]><info>&a;</info>', /entities/],
  ["<a>".repeat(100) + "</a>".repeat(100), /deeper/],
  [`<info>${"<a/>".repeat(400_000)}</info>`, /limit of 400000 tags/],
  ['<a xmlns:b="c">'.repeat(1001), /limit of 1000 namespaces/],
  [" ".repeat(17_000_000), /the limit is 16777216/],
  [`${"\0".repeat(1_000_000)}x`, /malformed/],
])("a bad header is refused with its cause (%#)", (bad, message) => {
  expect(() => parseHeader(bad)).toThrow(message);
});
