import { expect, test } from "vitest";
import { bridgeForTest, channelOf, listenTo, stampsOf } from "../support/bridges.js";
import { startPython } from "./peers.js";

test("it finds a liblsl stream by its prefix, and stamps each flag with its sample's time", async () => {
  await startPython("beplus_amplifier.py").printed(/ready/);
  await bridgeForTest("beplus", { settings: { ttlMask: 0x100, republish: ["0"] } });
  const eeg = await listenTo("BePlusLTM Time Marker-eeg");
  const markers = await listenTo("BePlusLTM Time Marker");
  await markers.untilSamples(4);
  await eeg.untilSamples(eeg.count() + 1);

  const flagged = [...stampsOf(eeg)].filter((_, index) => channelOf(eeg, 0)[index] === 0);
  const stamps = [...stampsOf(markers)].slice(0, 4);
  expect(flagged).toEqual(expect.arrayContaining(stamps));
  expect(stamps.map((seconds) => Math.round((seconds - stamps[0]) * 4))).toEqual([0, 1, 2, 3]);
  expect(markers.blocks[0].values[0]).toBe("TTL");
});
