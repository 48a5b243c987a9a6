import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { openRecording } from "../../core/formats/open.js";
import { bridgeForTest } from "../support/bridges.js";
import { referencePath, testWithSamples } from "./peers.js";

testWithSamples("each real recording plays to its end, with every sample", async () => {
  const names = readdirSync(referencePath("samples/xdf")).filter((name) => name.endsWith(".xdf"));
  expect(names).toHaveLength(14);
  await Promise.all(
    names.map(async (name) => {
      const file = referencePath(`samples/xdf/${name}`);
      const recording = await openRecording(file);
      await recording.close();
      const { bridge } = await bridgeForTest("replay", {
        settings: { file, speed: 1000, waitSeconds: 0 },
      });
      await bridge.ended;
      expect(
        bridge.status().streams.map(({ name, sampleCount }) => [name, sampleCount]),
        name,
      ).toEqual(recording.streams.map(({ header, sampleCount }) => [header.name, sampleCount]));
    }),
  );
});
