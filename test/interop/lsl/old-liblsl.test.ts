import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadConfig } from "../../../core/lsl/config.js";
import { diagnoseLsl } from "../../../core/lsl/diagnose.js";
import { fieldEquals } from "../../../core/lsl/query.js";
import { CHANNEL_FORMATS, bytesPerValue } from "../../../core/stream/samples.js";
import { bitsOf, connectTo, noiseBlock, specOf, transportForTest } from "../../core/lsl/helpers.js";
import { until } from "../../support/wait.js";
import { PYTHON } from "../peers.js";
import { forPeer, startPeer } from "./peer.js";

/** Past 127, the test samples of int8 wrap around. */
const CHANNELS = 130;
const COUNT = 20;

describe.each([
  ["1.10.5", 110],
  ["1.13.6", 113],
  ["1.14.0", 114],
])("pylsl %s", (release, version) => {
  async function start() {
    const env = { PYTHONPATH: join(dirname(dirname(PYTHON)), `pylsl-${release}`) };
    const peer = startPeer({ script: "old-peer.py", env });
    // The session proves that it has read our file, and so will search on loopback only.
    expect(await peer("settings", {})).toEqual({ version, sessionId: loadConfig().sessionId });
    return peer;
  }

  test("sends every format bit for bit, and doctor reads each without being a consumer", async () => {
    const [peer, transport] = [await start(), await transportForTest()];
    for (const format of CHANNEL_FORMATS) {
      await peer("publish", { name: format, format, channels: CHANNELS });
    }
    const findings = (await diagnoseLsl()).filter(({ step }) => step.startsWith('Stream "'));
    expect(findings.filter(({ ok }) => !ok)).toEqual([]);
    expect(findings).toHaveLength(CHANNEL_FORMATS.length);
    for (const format of CHANNEL_FORMATS) {
      expect(await peer("has_consumers", { name: format })).toBe(false);
      const block = noiseBlock(format, CHANNELS, COUNT);
      const heard = await connectTo(transport, fieldEquals("name", format));
      await peer("push", { name: format, ...forPeer([block]) });
      await heard.received(COUNT);
      expect(bitsOf(heard.blocks), format).toEqual(bitsOf([block]));
      await until(() => heard.offsets.length > 0);
    }
  });

  test("receives every format bit for bit", async () => {
    const [peer, transport] = [await start(), await transportForTest()];
    for (const format of CHANNEL_FORMATS) {
      const spec = specOf({ format, channelCount: CHANNELS });
      const block = noiseBlock(format, CHANNELS, COUNT);
      const outlet = await transport.createOutlet(spec);
      await peer("listen", { name: spec.name });
      await until(() => outlet.stats().consumers > 0);
      outlet.push(block);
      const request = {
        name: spec.name,
        count: COUNT,
        row_bytes: CHANNELS * bytesPerValue(format),
      };
      expect(await peer("pull", request), format).toEqual(forPeer([block]));
    }
  });
});
