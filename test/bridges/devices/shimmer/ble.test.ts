import Noble from "@stoprocent/noble/lib/noble.js";
import { expect, onTestFinished, test, vi } from "vitest";
import { emulateShimmer, emulator } from "../../../../bridges/devices/shimmer/emulator.js";
import { hostClock } from "../../../../core/clock.js";
import { bridgeForTest } from "../../../support/bridges.js";
import { until } from "../../../support/wait.js";
import { StandInBinding, type Radio } from "../../links/ble/stand-in-binding.js";

// Only the choice of binding is replaced: all above it is noble's own code.
const withBindings = vi.hoisted(() => vi.fn());
vi.mock("@stoprocent/noble", () => ({ default: { withBindings } }));

const uuid = (dashed: string) => dashed.replaceAll("-", "");
const of3r = (last: number) => uuid(`65333333-a115-11e2-9e9a-0800200ca10${last}`);
const SHIMMER3 = {
  name: "S3BLE-67A0",
  service: uuid("49535343-fe7d-4ae5-8fa9-9fafd205e455"),
  notify: uuid("49535343-1e4d-4bd9-ba61-23c647249616"),
  write: uuid("49535343-8841-43f4-a8d4-ecbe34729bb3"),
};
const SHIMMER3R = { name: "Shimmer3R-67A0-BLE", service: of3r(0), notify: of3r(1), write: of3r(2) };
const ALTERNATE = { ...SHIMMER3R, notify: of3r(2), write: of3r(1), pause: of3r(3) };

function putInRange(radio: Omit<Radio, "device">, model = "shimmer3") {
  const { device, powerOff } = emulateShimmer(emulator.settings.parse({ model }), hostClock);
  onTestFinished(powerOff);
  const bindings: StandInBinding[] = [];
  withBindings.mockImplementation(() => {
    bindings.push(new StandInBinding({ ...radio, device }));
    return new Noble(bindings.at(-1));
  });
  return bindings;
}

test.each([
  ["shimmer3", SHIMMER3, { ble: "s3ble" }],
  ["shimmer3r", SHIMMER3R, { ble: "E8:EB:1B:97:67:A0", crcBytes: 2 }],
])(
  "a %s streams in small notifications, and again after a disconnect",
  async (model, radio, settings) => {
    const bindings = putInRange(radio, model);
    const { bridge } = await bridgeForTest("shimmer", { settings });
    const count = () => bridge.status().streams[0]?.sampleCount ?? 0;
    await until(() => count() > 30);
    expect(bridge.status()).toMatchObject({ discardedBytes: 0, timing: { lostSamples: 0 } });
    bindings[0].disconnect();
    await until(() => bridge.status().reconnections === 1);
    expect(bridge.status().timing?.lostSamples).toBeGreaterThan(0);
    await bridge.stop();
    expect(bindings.map(({ isStopped }) => isStopped)).toEqual([true, true]);
    expect(bindings[1].written.at(-1)).toBe(0x20);
  },
);

test("with the alternate wiring, nothing is written while the device asks for a pause", async () => {
  const bindings = putInRange(ALTERNATE, "shimmer3r");
  const settings = { ble: "67a0", bleWiring: "alternate" };
  const { bridge } = await bridgeForTest("shimmer", { settings });
  await until(() => bridge.status().state === "streaming");
  bindings[0].send(ALTERNATE.pause, [1]);
  await new Promise(setImmediate);
  await bridge.stop();
  expect(bindings[0].written.at(-1)).toBe(0x07);
});

test.each([
  ["no permission", { ...SHIMMER3, adapterState: "unauthorized" }],
  ["has no Shimmer service", { ...SHIMMER3, write: "2a00" }],
])("the user is told: %s", async (words, radio) => {
  const bindings = putInRange(radio);
  const { bridge } = await bridgeForTest("shimmer", { settings: { ble: "S3BLE" } });
  await expect(bridge.ended).rejects.toThrow(words);
  expect(bindings[0].isStopped).toBe(true);
});

test("without noble, the user is told how to get it", async () => {
  withBindings.mockImplementation(() => {
    throw new Error("No native build was found");
  });
  const { bridge } = await bridgeForTest("shimmer", { settings: { ble: "S3BLE" } });
  await expect(bridge.ended).rejects.toThrow("npm install @stoprocent/noble");
});
