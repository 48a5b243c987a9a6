import fc from "fast-check";
import { expect, test } from "vitest";
import {
  LANE,
  encodeData,
  encodeFrame,
  words,
} from "../../../../bridges/devices/beplus/packets.js";
import { beplusSettings } from "../../../../bridges/devices/beplus/settings.js";
import { TcpDecoder } from "../../../../bridges/devices/beplus/tcp-protocol.js";

const settingsWith = (settings = {}) => beplusSettings.parse({ host: "amplifier", ...settings });

function decode(parts: Uint8Array[], settings = {}) {
  const decoder = new TcpDecoder(settingsWith(settings));
  const events = parts.flatMap((part) => decoder.feed(part, LANE.data));
  return {
    blocks: events.flatMap((event) =>
      event.kind === "samples" && event.key === "main" ? [event] : [],
    ),
    discarded: events.reduce(
      (sum, event) => sum + (event.kind === "discarded" ? event.byteCount : 0),
      0,
    ),
  };
}

/** A packet at 512 Hz, written without the encoder. */
function packetWith(wordsAt: Record<number, number>) {
  const payload = Buffer.alloc(1112);
  for (const [offset, word] of Object.entries(wordsAt)) payload.writeUInt16LE(word, Number(offset));
  return Buffer.concat([Buffer.from("02010458", "hex"), payload, Buffer.of(3)]);
}

const VALUES = new Float32Array(4 * 69).map((_, at) => (at % 69 < 64 ? at - 100 : 0));
const PACKETS = [0, 1, 2].map((sequence) => encodeData(sequence, VALUES, settingsWith()));

test("requests have a big-endian length and a little-endian payload", () => {
  expect(encodeFrame(53).toString("hex")).toBe("0235000003");
  expect(encodeFrame(9, words(1, 3)).toString("hex")).toBe("020900040100030003");
});

test("EEG, DC and service words are found in their sections", () => {
  const packet = packetWith({ 0: 5, 4: 800, 134: 8, 1028: 2, 1038: 4, 1094: 0x8001 });
  const [{ values, ticks }] = decode([packet], { rateHz: 512 }).blocks;
  expect([0, 69 + 1, 64, 69 + 65, 69 + 68].map((at) => values[at])).toEqual([
    100, 1, 30.5, 61, 0x8001,
  ]);
  expect(ticks).toEqual([40, 41, 42, 43, 44, 45, 46, 47]);
});

test.each([
  [{ sign: "twos-complement" }, 1, -1],
  [{ sign: "offset-binary" }, 1, 4095],
  [{ sign: "unsigned" }, 1, 8191],
  [{ order: "by-channel" }, 69, -1],
])("%j decides how a word is read", (settings, at, microvolts) => {
  const { blocks } = decode([packetWith({ 6: 0xfff8 })], { rateHz: 512, ...settings });
  expect(blocks[0].values[at]).toBe(microvolts);
});

test("packets cut at any byte decode alike", () => {
  const bytes = Buffer.concat(PACKETS.slice(0, 2));
  const whole = JSON.stringify(decode([bytes]));
  expect(decode([bytes]).blocks.map(({ values }) => values)).toEqual([VALUES, VALUES]);
  for (let cut = 0; cut < bytes.length; cut++) {
    expect(JSON.stringify(decode([bytes.subarray(0, cut), bytes.subarray(cut)]))).toBe(whole);
  }
});

test("garbage and a cut packet are counted, and the packets around them survive", () => {
  const property = fc.property(
    fc.uint8Array({ maxLength: 700 }),
    fc.nat(PACKETS[1].length - 5),
    (garbage, kept) => {
      const { blocks, discarded } = decode([
        PACKETS[0],
        garbage,
        PACKETS[1].subarray(0, kept),
        PACKETS[2],
      ]);
      expect(blocks.map(({ ticks }) => ticks![0])).toEqual([0, 8]);
      expect(blocks[1].values).toEqual(VALUES);
      expect(discarded).toBe(garbage.length + kept);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
