import { expect, test } from "vitest";
import { MuseDecoder } from "../../../bridges/devices/muse/decoder.js";
import { bridge } from "../../../bridges/devices/muse/device.js";
import { LANE } from "../../../bridges/devices/muse/protocol.js";
import { museSettings } from "../../../bridges/devices/muse/settings.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { samplingOf } from "../../../core/sampling/survey.js";
import { stampsOf } from "../../support/bridges.js";
import { hex } from "../../support/decoding.js";
import { decodeNotifications, type Notification } from "../../support/notifications.js";
import { referencePath, testWithSamples } from "../peers.js";
import { readAthenaFile } from "./athena-file.js";
import { emulatedNotifications, expectSameRows, judge, readTable, sumsOf } from "./judges.js";

const decode = (notifications: Notification[], settings = {}) =>
  decodeNotifications(new MuseDecoder(museSettings.parse(settings)), notifications);
/** muselsl rounds the scale of acceleration to six digits. */
const SCALE_TOLERANCE = 1e-5;

async function expectAthenaAgrees(notifications: Notification[]) {
  const decoded = decode(notifications, { aux: true });
  for (const [key, theirs] of Object.entries(await judge("athena", notifications)))
    if (decoded.rows[key] || theirs.length > 0)
      expectSameRows(decoded.rows[key], theirs, SCALE_TOLERANCE);
  return decoded;
}

testWithSamples.each([
  {
    name: "p21-60s",
    counts: [15532, 3153, undefined],
    rateHz: 256.188,
    opticsSum: undefined,
    sums: [119445465, 128905061, 126644622, 122891447],
  },
  {
    name: "p1034-60s",
    counts: [15524, 3150, 3880],
    rateHz: 256.289,
    opticsSum: 5406479909,
    sums: [109829881, 122879691, 116688700, 131425427],
  },
  {
    name: "p1035-60s",
    counts: [15552, 3150, 3885],
    rateHz: 256.277,
    opticsSum: 2659498902,
    sums: [123993222, 135955346, 133492600, 117899315],
  },
  {
    name: "newer-firmware-28s",
    counts: [7088, 1437, 1764],
    rateHz: 256.3,
    opticsSum: 4161127716,
    sums: [58126743, 58089262, 58094670, 56690154, 59805150, 60379188, 58398087, 91386779],
  },
])("the real Athena $name has its expected values, muselsl's, and no gap", async (expected) => {
  const frames = readAthenaFile(referencePath(""), expected.name);
  const { rows, discardedBytes } = await expectAthenaAgrees(
    frames.map(({ lane, bytes }) => [lane, bytes]),
  );
  expect([rows.main.length, rows.gyroscope.length, rows.optics?.length]).toEqual(expected.counts);
  expect(sumsOf(rows.main, (microvolts) => (microvolts * 16383) / 1450 + 8192)).toEqual(
    expected.sums,
  );
  expect(rows.optics && sumsOf(rows.optics).reduce((all, sum) => all + sum)).toBe(
    expected.opticsSum,
  );
  expect(discardedBytes).toBe(0);

  const { streams, status } = await runFrames(bridge, { device: "muse", settings: {} }, frames);
  expect(status.timing).toMatchObject({ lostSamples: 0, duplicateSamples: 0, restarts: 0 });
  expect(Math.abs(status.timing!.trueRateHz - expected.rateHz)).toBeLessThan(0.1);
  for (const stream of streams.filter(({ spec }) => spec.nominalRateHz > 1))
    expect(samplingOf(stampsOf(stream) as Float64Array, stream.spec).gaps).toEqual([]);
});

testWithSamples(
  "an outage cut from real arrivals is counted through the counter's wraps",
  async () => {
    const all = readAthenaFile(referencePath(""), "newer-firmware-28s");
    const frames = all.toSpliced(500, 190);
    const { status } = await runFrames(bridge, { device: "muse", settings: {} }, frames);
    expect(status.timing?.lostSamples).toBeGreaterThan(2 * 512);
    expect(status.streams[0].sampleCount + status.timing!.lostSamples).toBe(7088);
  },
);

async function expectClassicAgrees(notifications: Notification[]) {
  const [{ rows }, theirs] = [decode(notifications), await judge("classic", notifications)];
  const places: [lane: number, key: string, column: number][] = [
    ...LANE.eeg.map((lane, at): [number, string, number] => [lane, "main", at]),
    ...LANE.ppg.map((lane, at): [number, string, number] => [lane, "ppg", at]),
    [LANE.acceleration, "acceleration", 0],
    [LANE.gyroscope, "gyroscope", 0],
  ];
  const compared = places.filter(([lane]) => lane in theirs);
  for (const [lane, key, column] of compared) {
    const ours = rows[key].map((row) => row.slice(column));
    // The last moment may still lack a channel.
    expect(theirs[lane].length - ours.length).toBeLessThanOrEqual(12);
    expectSameRows(ours, theirs[lane].slice(0, ours.length), SCALE_TOLERANCE);
  }
  return { rows, laneCount: compared.length };
}

testWithSamples("real classic payloads have their expected values, and muselsl's", async () => {
  const table = readTable("muse/classic-payloads.tsv").toSorted((a, b) => +a[1] - +b[1]);
  const notifications = table.map(([sensor, row, payload]): Notification => [
    sensor === "ppg1" ? LANE.ppg[1] : LANE.eeg[+sensor[3] - 1],
    hex((+row).toString(16).padStart(4, "0") + payload),
  ]);
  // The fourth channel has one payload fewer, so its last is made up, and all zeros.
  notifications.push([LANE.eeg[3], Buffer.concat([hex("0253")], 20)]);
  const { rows, laneCount } = await expectClassicAgrees(notifications);
  expect(sumsOf(rows.main, (microvolts) => microvolts / 0.48828125 + 2048)).toEqual([
    14201054, 14245814, 14219045, 14134765,
  ]);
  expect([sumsOf(rows.ppg)[1], laneCount]).toEqual([227731178, 5]);
});

test("muselsl reads both emulated formats as we do", async () => {
  const classic = await expectClassicAgrees(await emulatedNotifications("muse", { blinks: true }));
  expect(classic.laneCount).toBe(9);
  const { rows } = await expectAthenaAgrees(
    await emulatedNotifications("muse", { model: "athena" }),
  );
  expect(rows.optics[0]).toHaveLength(17);
});
