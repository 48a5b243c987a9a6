import fc from "fast-check";
import { expect, test } from "vitest";
import {
  blockFrame,
  createRelayReader,
  headerFrame,
} from "../../../bridges/runtime/relay-frames.js";
import { describeStream } from "../../../core/stream/header.js";
import type { ChannelFormat, SampleValues } from "../../../core/stream/samples.js";

const stampsSeconds = Float64Array.of(1000.1, 1000.2, 1000.3);
const VALUES: [ChannelFormat, SampleValues][] = [
  ["float32", Float32Array.of(NaN, -0, 1.5)],
  ["double64", Float64Array.of(Math.PI, Infinity, 5e-324)],
  ["int8", Int8Array.of(0, -128, 127, 1).subarray(1)],
  ["int16", Int16Array.of(-32768, 0, 7)],
  ["int32", Int32Array.of(-1, 2 ** 31 - 1, 0)],
  ["int64", BigInt64Array.of(2n ** 63n - 1n, -1n, 0n)],
  ["string", ["", "µV\0\n", "😀"]],
];

function readerOf(format: ChannelFormat) {
  const read = createRelayReader();
  read(
    headerFrame(
      300,
      describeStream({ name: "S", type: "", format, nominalRateHz: 0, channels: [{ label: "a" }] }),
    ),
  );
  return read;
}

test.each(VALUES)("%s comes through exactly, and not at all if cut", (format, values) => {
  const read = readerOf(format);
  const frame = blockFrame(300, { stampsSeconds, values });
  expect(read(frame)).toEqual(
    expect.objectContaining({ streamId: 300, block: { stampsSeconds, values } }),
  );
  for (let cut = 0; cut < frame.length; cut++) expect(read(frame.subarray(0, cut))).toBeUndefined();
});

test("any stamps come through exactly", () => {
  const read = readerOf("int8");
  const property = fc.property(fc.float64Array(), (stamps) => {
    const block = { stampsSeconds: stamps, values: new Int8Array(stamps.length) };
    expect(read(blockFrame(300, block))).toEqual(expect.objectContaining({ block }));
  });
  fc.assert(property, { seed: 1 });
});

test("a damaged frame gives whole samples or nothing", () => {
  const property = fc.property(
    fc.constantFrom(...VALUES),
    fc.nat(),
    fc.nat(255),
    ([format, values], at, byte) => {
      const frame = blockFrame(300, { stampsSeconds, values });
      frame[at % frame.length] = byte;
      const relayed = readerOf(format)(frame);
      if (relayed)
        expect(relayed).toMatchObject({
          block: { stampsSeconds: { length: 3 }, values: { length: 3 } },
        });
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
});
