import { expect, test } from "vitest";
import { PolarDecoder } from "../../../bridges/devices/polar/decoder.js";
import { createPolar, emulator } from "../../../bridges/devices/polar/emulator.js";
import { LANE, UUID } from "../../../bridges/devices/polar/protocol.js";
import { polarSettings } from "../../../bridges/devices/polar/settings.js";
import { hex } from "../../support/decoding.js";
import { decodeNotifications, identityOf, type Notification } from "../../support/notifications.js";
import { testWithSamples } from "../peers.js";
import { emulatedNotifications, expectSameRows, judge, readTable, sumsOf } from "./judges.js";

const decode = (notifications: Notification[], settings = {}) =>
  decodeNotifications(new PolarDecoder(polarSettings.parse(settings)), notifications);
const exchangesOf = (device: string) =>
  readTable("polar/control-point.tsv").filter(([name]) => name === device);

/** The sensor's real replies to a start, then its real frames. No start of a Verity Sense was captured. */
function realSession(device: string, names: string[]): Notification[] {
  const main = device === "h10" ? "00" : "01";
  const replyTo = (sent: string) => exchangesOf(device).find((row) => row[1] === sent)![2];
  const replies = [
    replyTo("read"),
    replyTo(`01${main}`),
    `f002${main}0000`,
    replyTo("0102"),
    "f002020000",
  ];
  const frames = readTable(`polar/${device}-frames.tsv`).filter(([name]) => names.includes(name));
  return [
    identityOf(Object.values(LANE)),
    ...replies.map((text): Notification => [LANE.control, hex(text)]),
    ...frames.map(([name, text]): Notification => [
      name === "heart-rate" ? LANE.heartRate : LANE.data,
      hex(text),
    ]),
  ];
}

testWithSamples.each([
  ["h10", "ecg-130hz", 0, 1241, [1042177]],
  ["h10", "acc-50hz-2g", 50, 72, [-33933, -13966, 62233]],
  ["h10", "acc-200hz-8g", 200, 540, [-252474, -100454, 468361]],
  ["verity", "ppg", 0, 42, [20358425, 18274066, 23280799, -1619]],
  ["verity", "acc", 50, 83, [-44621, -60748, -20937]],
])(
  "real %s %s has its expected values, and polar-python's",
  async (device, name, accelerationHz, count, sums) => {
    const notifications = realSession(device, [name]);
    const key = accelerationHz ? "acceleration" : "main";
    const { rows, discardedBytes } = decode(notifications, { accelerationHz });
    expect(sumsOf(rows[key], (value) => value * (accelerationHz ? 1000 : 1))).toEqual(sums);
    expect([rows[key].length, rows[key].at(-1)!.at(-1), discardedBytes]).toEqual([
      count,
      count - 1,
      0,
    ]);
    expectSameRows(rows[key], (await judge("polar", notifications))[key]);
  },
);

testWithSamples("real frames that are left out are counted from the device's time", () => {
  const notifications = realSession("h10", ["acc-200hz-8g"]).toSpliced(9, 10);
  const { acceleration } = decode(notifications, { accelerationHz: 200 }).rows;
  expect([acceleration.length, acceleration.at(-1)![3]]).toEqual([180, 539]);
});

testWithSamples("real heart rates have their expected values, and polar-python's", async () => {
  const notifications = realSession("h10", ["heart-rate"]);
  const [{ rows }, theirs] = [decode(notifications), await judge("polar", notifications)];
  expect(rows["sensor-rate"].flat()).toEqual([75, 75, 75, 75, 76, 76, 77, 76, 75, 76, 77, 77]);
  expect(rows.intervals.flat().reduce((sum, ms) => sum + ms)).toBe(12_851_000 / 1024);
  expectSameRows(rows.intervals, theirs.intervals);
});

test.each(["h10", "verity-sense"])("polar-python reads the emulated %s as we do", async (model) => {
  const notifications = await emulatedNotifications("polar", { model });
  const { rows } = decode(notifications);
  for (const [key, theirs] of Object.entries(await judge("polar", notifications)))
    expectSameRows(rows[key], theirs);
});

testWithSamples.each([
  ["h10", "h10", /./, 13],
  ["verity", "verity-sense", /^(read|010[12])$/, 3],
])("the emulator answers as the real %s did", (device, model, isEmulated, count) => {
  const replies: string[] = [];
  const reply = (_: string, bytes: ArrayLike<number>) =>
    replies.push(Buffer.from(bytes as number[]).toString("hex"));
  const transmitter = { nowSeconds: () => 0, reply, stream: () => () => undefined };
  const session = createPolar(emulator.settings.parse({ model })).connect(transmitter);
  const exchanges = exchangesOf(device).filter(([, sent]) => isEmulated.test(sent));
  for (const [, sent] of exchanges) {
    if (sent === "read") reply("", session.read(UUID.control));
    else session.write(UUID.control, hex(sent));
  }
  expect([replies.length, replies]).toEqual([count, exchanges.map((row) => row[2])]);
});
