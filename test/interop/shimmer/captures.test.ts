import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect } from "vitest";
import { ShimmerDecoder } from "../../../bridges/devices/shimmer/decoder.js";
import { littleEndian } from "../../../bridges/devices/shimmer/protocol.js";
import { decodePieces, hex, piecesOf } from "../../support/decoding.js";
import { referencePath, testWithSamples } from "../peers.js";

const read = (name: string) => readFileSync(referencePath(`samples/shimmer3/${name}`));
const decode = (pieces: ArrayLike<number>[]) => decodePieces(new ShimmerDecoder("test", 0), pieces);

/** The vendor's export, as columns by the end of their names. */
function exported(text: string) {
  const [, names, , ...rows] = text
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(/[\t,]/));
  return (ending: string) => {
    const column = names.findIndex((name) => name.endsWith(ending));
    return rows.map((row) => Number(row[column]));
  };
}

function onTheAir(divisor: number, ids: number[], records: ArrayLike<number>[]) {
  const inquiry = [...hex("FF 02"), ...littleEndian(divisor, 2), 0, 0, 0, 9, ids.length, 1, ...ids];
  const packets = records.flatMap((record) => [0, ...Array.from(record)]);
  return [...hex("FF 25 03 FF 2F 03 00 00 00 0B 00"), ...inquiry, 0xff, ...packets];
}

/** The firmware writes the same records to its card as to the radio. */
function fromCard(name: string, ids: number[]) {
  const file = read(name);
  return onTheAir(file.readUInt16LE(0), ids, piecesOf(file.subarray(256), 3 + 2 * ids.length));
}

const CAPTURES = {
  ppg() {
    const column = exported(read("ppg-accel-504hz.consensys.csv").toString());
    return {
      bytes: fromCard("ppg-accel-504hz.bin", hex("00 01 02 03 12")),
      expected: { PPG: column("PPG_A13_UNCAL").map((counts) => (counts * 3000) / 4095) },
      unixMs: column("Unix_CAL"),
    };
  },
  imu() {
    const column = exported(gunzipSync(read("imu-73hz.consensys.csv.gz")).toString());
    const names = { Accel: "Accel_LN", WideAccel: "Accel_WR", Gyro: "Gyro", Mag: "Mag" };
    const axes = Object.entries(names).flatMap(([ours, theirs]) =>
      [..."XYZ"].map((axis) => [`${ours}_${axis}`, column(`${theirs}_${axis}_UNCAL`)]),
    );
    const Battery = column("Battery_UNCAL").map((counts) => (counts * 6) / 4095);
    return {
      bytes: fromCard("imu-73hz.bin", hex("00 01 02 03 0A 0B 0C 04 05 06 07 08 09")),
      expected: { ...Object.fromEntries(axes), Battery },
      unixMs: column("Unix_CAL"),
    };
  },
  gsr() {
    const column = exported(read("gsr-ppg-256hz-a.consensys.csv").toString());
    const [GSR, PPG] = [column("Conductance_CAL"), column("PPG_A13_CAL")];
    const records = GSR.map((microsiemens, row) => [
      ...littleEndian(row * 128, 3),
      ...littleEndian(Math.round((PPG[row] * 4095) / 3000), 2),
      ...littleEndian(0xc000 + Math.round((microsiemens * 3.3 + 1) * 682.5), 2),
    ]);
    const bytes = onTheAir(128, hex("12 1C"), records);
    // This export holds no device times: its ticks are made up above, so there are none to check.
    return { bytes, expected: { GSR, PPG }, unixMs: undefined };
  },
};

describe.each(Object.entries(CAPTURES))("the %s recording", (_, load) => {
  testWithSamples("decodes to the vendor's export", () => {
    const { bytes, expected, unixMs } = load();
    const { rows, labels, ticks, discardedBytes } = decode([bytes]);
    for (const [label, values] of Object.entries<number[]>(expected))
      expect(rows.map((row) => row[labels!.indexOf(label)])).toEqual(values.map(Math.fround));
    if (unixMs)
      expect((ticks.at(-1)! - ticks[0]) / 32.768).toBeCloseTo(unixMs.at(-1)! - unixMs[0], 1);
    expect(discardedBytes).toBe(0);
  });

  testWithSamples("decodes alike when cut at every byte, and in other pieces", () => {
    const { bytes } = load();
    const whole = JSON.stringify(decode([bytes]));
    for (const pieceBytes of [1, 7, 20, 244])
      expect(JSON.stringify(decode(piecesOf(bytes, pieceBytes)))).toBe(whole);
  });

  testWithSamples("gives only true samples when joined at any byte", () => {
    const bytes = load().bytes.slice(0, 2000);
    const truth = decode([bytes]).rows.map(String);
    const head = bytes.slice(0, 21 + bytes[19]);
    for (let skipped = 1; skipped < 200; skipped++) {
      const found = decode([head, bytes.slice(head.length + skipped)]).rows.map(String);
      expect(found).toEqual(truth.slice(-found.length));
      expect(found.length).toBeGreaterThanOrEqual(truth.length - 1 - skipped / 8);
    }
  });
});
