import { expect, onTestFinished, test, vi } from "vitest";
import { emulateShimmer, emulator } from "../../../../bridges/devices/shimmer/emulator.js";
import type { Peripheral } from "../../../../bridges/links/ble/peripheral.js";
import { hostClock } from "../../../../core/clock.js";
import { bridgeForTest } from "../../../support/bridges.js";
import { until } from "../../../support/wait.js";
import { surroundWith } from "../../links/ble/stand-in-binding.js";
import { piecesOf } from "../../../support/decoding.js";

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

const ADDRESS = "E8:EB:1B:97:67:A0";
const NOTIFICATION_BYTES = 5;

function putInRange(radio: typeof SHIMMER3 & { pause?: string }, model = "shimmer3") {
  const { device, powerOff } = emulateShimmer(emulator.settings.parse({ model }), hostClock);
  onTestFinished(powerOff);
  const { name, service, notify, write, pause = notify } = radio;
  const peripheral: Peripheral = {
    id: "e8eb1b9767a0",
    name,
    services: [service],
    characteristics: { [write]: ["write"], [notify]: ["notify"], [pause]: ["notify"] },
    connect(send) {
      const session = device((bytes) =>
        piecesOf(bytes, NOTIFICATION_BYTES).forEach((piece) => send(notify, piece)),
      );
      return {
        read: () => [],
        write: (to, bytes) => to === write && session.receive(bytes),
        close: () => session.close(),
      };
    },
  };
  return surroundWith(withBindings, { inRange: [peripheral] });
}

test.each([
  ["shimmer3", SHIMMER3, { ble: "s3ble" }],
  ["shimmer3r", SHIMMER3R, { ble: ADDRESS, crcBytes: 2 }],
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
    expect(bindings[1].written.flat().at(-1)).toBe(0x20);
  },
);

test("with the alternate wiring, nothing is written while the device asks for a pause", async () => {
  const bindings = putInRange(ALTERNATE, "shimmer3r");
  const settings = { ble: ADDRESS, bleWiring: "alternate" };
  const { bridge } = await bridgeForTest("shimmer", { settings });
  await until(() => bridge.status().state === "streaming");
  bindings[0].send(ALTERNATE.pause, [1]);
  await new Promise(setImmediate);
  await bridge.stop();
  expect(bindings[0].written.flat().at(-1)).toBe(0x07);
});

test("a device without the Shimmer's characteristics is refused", async () => {
  const bindings = putInRange({ ...SHIMMER3, write: "2a00" });
  const { bridge } = await bridgeForTest("shimmer", { settings: { ble: ADDRESS } });
  await expect(bridge.ended).rejects.toThrow("has no Shimmer service");
  expect(bindings[0].isStopped).toBe(true);
});
