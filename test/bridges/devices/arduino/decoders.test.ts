import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { bridge } from "../../../../bridges/devices/arduino/device.js";
import { compileFormula } from "../../../../bridges/devices/arduino/formula.js";
import { parseSettings } from "../../../../bridges/runtime/settings.js";
import { decodePieces, hex, piecesOf } from "../../../support/decoding.js";

const settingsOf = (settings: object) =>
  parseSettings(bridge.settings, { port: "COM4", ...settings });

async function decode(settings: object, bytes: Uint8Array, size = bytes.length) {
  return decodePieces(await bridge.createDecoder(settingsOf(settings), {}), piecesOf(bytes, size));
}

describe("Firmata", () => {
  // A 10-bit analog pin's capabilities, then the answer that ends the set-up.
  const READY = "F06C020A7FF7 F06E000000F7";
  const TWO = { pins: ["A0", "A1"] };

  test("reports before the end of the set-up are no samples, but levels are kept", async () => {
    const bytes = hex(`E00100 900400 ${READY} E00004 E17F07 900001 E00000 E10100`);
    expect(await decode({ pins: ["A1", "D2", "A0", "D7"] }, bytes)).toMatchObject({
      labels: ["A1", "D2", "A0", "D7"],
      values: { main: [1023, 1, 512, 0, 1, 0, 0, 1] },
      losses: [],
    });
  });

  test("channels come in the order of their pins, which on a Teensy 2 is the reverse", async () => {
    const bytes = hex(`F06A7F0100F7 ${READY} E10200 E00100 E10400 E00300`);
    expect(await decode(TWO, bytes)).toMatchObject({ values: { main: [1, 2, 3, 4] }, losses: [] });
  });

  test("digital pins alone are paced by A0, which is not published", async () => {
    const bytes = hex(`900000 ${READY} E01000 900400 E01100`);
    expect((await decode({ pins: ["D2"] }, bytes)).values.main).toEqual([0, 1]);
  });

  test.each([
    ["lacks a channel", TWO, "E00100 E10100 E10200 E00300 E10300", [1, 1, 3, 3], [[2, 1]]],
    ["lacks its end", TWO, "E00100 E10100 E00200 E00300 E10300", [1, 1, 3, 3], [[2, 1]]],
    ["is out of range", TWO, "E00100 E10100 E0027F E10200 E00300 E10300", [1, 1, 3, 3], [[2, 1]]],
    ["is cut short", {}, "E00100 E002 E00300 E00400", [1, 3, 4], [[1, 1]]],
    ["lacks its command", {}, "E00100 0200 E00300 E00400", [1, 3, 4], [[1, 1]]],
  ])("a round that %s is one lost sample", async (_, settings, text, main, losses) => {
    expect(await decode(settings, hex(`${READY} ${text}`))).toMatchObject({
      values: { main },
      losses,
    });
  });

  test("what looks like a report in the midst of noise is noise", async () => {
    const bytes = hex(`${READY} E00100 11223344 E06300 5566778899 E00200 E00300`);
    expect(await decode({}, bytes)).toMatchObject({
      values: { main: [1, 2, 3] },
      discardedBytes: 12,
    });
  });

  test("damaged input decodes alike however it is cut, and all that follows it is read", () => {
    const round = hex("E00500 E10600");
    const piece = fc.oneof(
      fc.constant(round),
      fc.nat(5).map((length) => round.subarray(length)),
      fc.uint8Array({ maxLength: 30 }),
    );
    const property = fc.asyncProperty(
      fc.array(piece),
      fc.integer({ min: 1, max: 9 }),
      async (parts, size) => {
        const bytes = Buffer.concat([hex(READY), ...parts, hex("E00100 E10200 E00300 E10400")]);
        const whole = await decode(TWO, bytes);
        expect(await decode(TWO, bytes, size)).toEqual(whole);
        expect(whole.values.main!.slice(-4)).toEqual([1, 2, 3, 4]);
        expect(whole.values.main!.slice(0, -4).every((value, at) => value === 5 + (at % 2))).toBe(
          true,
        );
      },
    );
    return fc.assert(property, { seed: 4, numRuns: 200 });
  });

  test("a formula, a label and a unit apply to their own channel", async () => {
    const settings = { ...TWO, formula: ["a1 = x*5/1023"], label: ["A1=EDA"] };
    expect(await decode(settings, hex(`${READY} E00004 E17F07`))).toMatchObject({
      labels: ["A0", "EDA"],
      values: { main: [512, 5] },
    });
  });
});

describe("text lines", () => {
  const lines = (text: string, settings = {}, size?: number) =>
    decode({ lines: true, ...settings }, Buffer.from(text), size);

  test.each([
    ["12,9\n512,3.30\n513,-1e2\n", ["value1", "value2"], [512, 3.3, 513, -100]],
    ["a:2\r\neda:512 temp:36.6\r\neda:1\ttemp:2\r\n", ["eda", "temp"], [512, 36.6, 1, 2]],
    ["Starting up now\nµS: 1, °C: nan\nµS: 3, °C: ovf\n", ["µS", "°C"], [1, NaN, 3, NaN]],
    ["eda: temp:\n1 2\n3 4\n", ["eda", "temp"], [1, 2, 3, 4]],
    ["0\n4294967295\n4294967294\n", ["value1"], [4294967295, 4294967294]],
  ])("%j is read", async (text, labels, main) => {
    expect(await lines(text)).toMatchObject({ labels, values: { main } });
  });

  test("a damaged sample is lost, but a sketch's message is not", async () => {
    const text = "\n0\n10,20\n11,21\nbattery at 80\n12,2213,23\n14,24\n";
    expect(await lines(text, { rate: 100 })).toMatchObject({
      values: { main: [10, 20, 11, 21, 14, 24] },
      losses: [[4, 2]],
    });
  });

  test("labels that were printed once outlast a reconnection", async () => {
    const [settings, memory] = [settingsOf({}), {}];
    for (const text of ["eda temp\n1 2\n3 4\n", "6\n7 8\n9 10\n"]) {
      const { labels } = decodePieces(await bridge.createDecoder(settings, memory), [
        Buffer.from(text),
      ]);
      expect(labels).toEqual(["eda", "temp"]);
    }
  });

  test("lines that change their fields for good are reported once", async () => {
    const { notices } = await lines(`0\n1\n2\n${"3,4\n".repeat(200)}`);
    expect(notices).toEqual([expect.stringContaining('"3,4"')]);
  });

  test("a setting for a channel that the lines lack is reported", async () => {
    const { notices } = await lines("0\na:1\na:2\n", { unit: ["b=volts"] });
    expect(notices).toEqual([expect.stringContaining('no channel "b"')]);
  });

  test("the end of an endless line is no sample", async () => {
    expect((await lines(`0\n1\n2\n${"7".repeat(4100)}\n3\n`)).values.main).toEqual([1, 2, 3]);
  });

  test("noise never becomes signal, however it is cut", () => {
    const noise = fc.uint8Array({ maxLength: 300, size: "max" });
    const property = fc.asyncProperty(
      noise,
      fc.integer({ min: 1, max: 9 }),
      async (bytes, size) => {
        const all = Buffer.concat([
          Buffer.from("0\na:1 b:2\na:3 b:4\n"),
          bytes,
          Buffer.from("\na:5 b:6\n"),
        ]);
        const whole = await decode({ lines: true }, all);
        expect(whole.values.main).toEqual([1, 2, 3, 4, 5, 6]);
        expect(await decode({ lines: true }, all, size)).toEqual(whole);
      },
    );
    return fc.assert(property, { seed: 4 });
  });
});

describe("formulas", () => {
  test.each([
    ["x * 5 / 1024", 2.5],
    ["2x - (x % 10)^2", 1020],
    ["max(log2(x), pow(2, 3))", 9],
    ["sqrt(-x)", NaN],
    ["1 / (x - 512)", NaN],
  ])("%s at 512 is %d", async (text, value) => {
    expect((await compileFormula(text))(512)).toBe(value);
  });

  test.each([
    "y + 1",
    "x = 3",
    "f(x) = x",
    'evaluate("1")',
    "x.constructor",
    "x.abs(1)",
    "[1, 2]",
    "1:1e9",
    "x!",
    "x > 1 ? 1 : 0",
    "x; 2",
    "sqrt",
    "pow(x)",
    "x *",
    "",
    `${"(".repeat(5000)}x${")".repeat(5000)}`,
  ])("%# is refused", async (text) => {
    await expect(compileFormula(text)).rejects.toMatchObject({ name: "UserError" });
  });
});

test.each([
  [{ pins: ["A0", "a0"] }, /A0 is used twice/],
  [{ pins: ["D8"], wavePin: "D8" }, /D8 is used twice/],
  [{ pins: ["13"] }, /such as D2/],
  [{ formula: ["A1=x"] }, /A1 is not recorded/],
  [{ pwm: ["D9=255"] }, /from 0 to 100/],
  [{ pins: ["A0", "A1", "A2", "A3", "A4", "A5"], rate: 500 }, /at most 250 Hz/],
  [{ lines: true, write: ["D13=1"] }, /needs Firmata/],
])("the settings %j are refused", (settings, message) => {
  expect(() => settingsOf(settings)).toThrow(message);
});
