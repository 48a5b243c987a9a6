import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import Noble from "@stoprocent/noble/lib/noble.js";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openAdapter, type AdapterHost } from "../../../../bridges/links/ble/adapter.js";
import { decodeIdentity, type BleProfile } from "../../../../bridges/links/ble/gatt.js";
import { encodeMessage, messageReader } from "../../../../bridges/links/ble/loopback.js";
import { asSerialDevice, type Peripheral } from "../../../../bridges/links/ble/peripheral.js";
import { bleSetting, bleWire } from "../../../../bridges/links/ble/wire.js";
import { serveSerial } from "../../../../bridges/links/serve.js";
import { hostClock, type Clock } from "../../../../core/clock.js";
import { UserError } from "../../../../core/errors.js";
import { piecesOf } from "../../../support/decoding.js";
import { until } from "../../../support/wait.js";
import { StandInBinding, surroundWith } from "./stand-in-binding.js";

const withBindings = vi.hoisted(() => vi.fn());
vi.mock("@stoprocent/noble", () => ({ default: { withBindings } }));

/** Waits of a few seconds last some turns of the event loop, which the stand-in needs, and no more. */
const clock: Clock = {
  nowSeconds: () => 0,
  after(delaySeconds, callback) {
    if (delaySeconds > 10) return hostClock.after(delaySeconds, callback);
    let turns = 10;
    const turn = () => (--turns > 0 ? (next = setImmediate(turn)) : callback());
    let next = setImmediate(turn);
    return () => clearImmediate(next);
  },
};

const PROFILE: BleProfile = {
  title: "Band",
  isCandidate: ({ name }) => name.startsWith("Band"),
  channelsOf: () => ({
    inputs: [
      { uuid: "aaa1", lane: 1, isRead: true },
      { uuid: "aaa2", lane: 2, isOptional: true },
      { uuid: "aaa3", lane: 3 },
    ],
    write: "aaa1",
  }),
  refusalRemedy: "Pair it.",
};

const band = (name: string, last: number): Peripheral => ({
  id: `0055da00000${last}`,
  name,
  services: [],
  characteristics: { aaa1: ["read", "write", "notify"], aaa2: ["notify"], aaa4: ["notify"] },
  connect: (notify) => ({
    read: () => [7],
    write: (_, bytes) => ["aaa4", "aaa2"].forEach((uuid) => notify(uuid, bytes)),
    close: () => undefined,
  }),
});
const [ANNA, BEN, BEN_2] = [band("Band-A1", 1), band("Band-B2", 2), band("Band-B22", 3)];

async function open(wanted?: string, link = { clock, deviceAddress: undefined }) {
  const got: [number | undefined, Uint8Array][] = [];
  const listener = { onBytes: (bytes, lane) => got.push([lane, bytes]), onLost: () => undefined };
  const wire = await bleWire(PROFILE, wanted, link)(listener, new AbortController().signal);
  onTestFinished(() => wire.close());
  return { wire, got, identity: decodeIdentity(got[0][1]) };
}

describe("choosing", () => {
  test.each([
    ["the only one of its kind", undefined, [BEN], BEN],
    ["not one that BlueZ only remembers", undefined, [{ ...ANNA, rssi: 0 }, BEN], BEN],
    ["by a part of its name", "a1", [BEN, ANNA], ANNA],
    ["by its whole name, though that begins another", "band-b2", [BEN_2, BEN], BEN],
    ["its own kind before another device of that name", "b2", [band("Lamp B2", 4), BEN], BEN],
    ["by its address", "00:55:DA:00:00:03", [ANNA, BEN, BEN_2], BEN_2],
  ])("%s", async (_, wanted, inRange, chosen) => {
    surroundWith(withBindings, { inRange });
    expect((await open(wanted)).identity).toMatchObject({ id: chosen.id, name: chosen.name });
  });

  test.each([undefined, "band"])("two that could be meant by %s are listed", async (wanted) => {
    const bindings = surroundWith(withBindings, { inRange: [BEN, ANNA] });
    const error = await open(wanted).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UserError);
    expect(error.message).toMatch(/Band-A1 \(00:55:DA:00:00:01\), Band-B2 .*--ble/);
    expect(bindings).toMatchObject([{ connectedId: undefined, isStopped: true }]);
  });

  test("a reconnection waits for the same device, though only another is in range", async () => {
    const surroundings = { inRange: [ANNA] };
    surroundWith(withBindings, surroundings);
    const link = { clock, deviceAddress: undefined };
    await (await open(undefined, link)).wire.close();
    surroundings.inRange = [{ ...BEN, name: ANNA.name }];
    const error = await open(undefined, link).catch((thrown) => thrown);
    expect(error).not.toBeInstanceOf(UserError);
    expect(error.message).toMatch(/in use, 00:55:DA:00:00:01, was not found. In range: Band-A1/);
    surroundings.inRange = [BEN, ANNA];
    expect((await open(undefined, link)).identity.id).toBe(ANNA.id);
  });
});

describe("a connection", () => {
  async function serve() {
    const access = { bridgeSettings: {}, latencyMs: 0 };
    const served = await serveSerial({ listen: 0, pty: false }, asSerialDevice(ANNA), access);
    onTestFinished(() => served.close());
    return served.address.replace("tcp", "ble");
  }

  test.each([false, true])("gives the same traffic (emulated: %s)", async (isEmulated) => {
    surroundWith(withBindings, { inRange: [ANNA] });
    const { wire, got, identity } = await open(isEmulated ? await serve() : undefined);
    wire.write(Uint8Array.of(8, 9));
    await until(() => got.length === 3);
    expect(got.slice(1).map(([lane, bytes]) => [lane, ...bytes])).toEqual([
      [1, 7],
      [2, 8, 9],
    ]);
    expect([identity.lanes, identity.isEmulated ?? false]).toEqual([[1, 2], isEmulated]);
  });

  test("goes on without an optional input, and gives the remedy for a needed one", async () => {
    surroundWith(withBindings, { inRange: [ANNA], refused: ["aaa2"] });
    await open();
    surroundWith(withBindings, { inRange: [ANNA], refused: ["aaa1"] });
    await expect(open()).rejects.toThrow("(Insufficient Authentication). Pair it.");
  });

  test("messages from an emulator are whole wherever TCP cuts them", () => {
    const sent = [[1, 2, 3], [], Array(300).fill(4)];
    const bytes = Buffer.concat(sent.map((message, index) => encodeMessage(9, index, message)));
    for (const size of [1, 2, 5, 1000]) {
      const got: number[][] = [];
      piecesOf(bytes, size).forEach(messageReader((_, at, message) => (got[at] = [...message])));
      expect(got).toEqual(sent);
    }
  });

  test.each(["ble://192.0.2.1:80", "tcp://127.0.0.1:80", "ble://127.0.0.1:0"])(
    "%s is not an emulator's address",
    (address) => expect(bleSetting.safeParse(address).success).toBe(false),
  );
});

describe("the adapter", () => {
  const hostOf = (platform: NodeJS.Platform, env = {}): AdapterHost => ({
    platform,
    env,
    lockName: `driftlock-test-${randomUUID()}`,
  });

  test.each([
    ["win32", "poweredOff", "Bluetooth is turned off"],
    ["win32", "unsupported", "plug in an adapter"],
    ["win32", "unauthorized", /no permission.*control radios/],
    ["darwin", "unauthorized", /no permission.*System Settings/],
  ] as const)("on %s, %s has its remedy", async (platform, adapterState, words) => {
    const bindings = surroundWith(withBindings, { inRange: [], adapterState });
    await expect(openAdapter(clock, hostOf(platform))).rejects.toThrow(words);
    expect(bindings[0].isStopped).toBe(true);
  });

  test("without noble, the user is told how to get it", async () => {
    withBindings.mockImplementation(() => {
      throw new Error("No native build was found");
    });
    await expect(openAdapter(clock, hostOf("win32"))).rejects.toThrow("install @stoprocent/noble");
  });

  describe.runIf(process.platform === "linux")("on Linux", () => {
    /** Gives the kinds of binding that were started. */
    function offer(states: { dbus: string; hci: string }) {
      const started: string[] = [];
      withBindings.mockImplementation((kind: "dbus" | "hci") => {
        const binding = new StandInBinding({ inRange: [], adapterState: states[kind] });
        const start = binding.start.bind(binding);
        binding.start = () => {
          if (states[kind] === "missing") throw new Error('requires the "dbus-next" package');
          started.push(kind);
          if (kind === "hci") process.on("SIGINT", () => undefined);
          if (states[kind] !== "no bus") return start();
          const { _bus } = Object.assign(binding, { _bus: new EventEmitter() });
          setImmediate(() => _bus.emit("error", new Error("ENOENT")));
        };
        return new Noble(binding);
      });
      return started;
    }

    test("two bridges share it through BlueZ", async () => {
      const [started, host] = [offer({ dbus: "poweredOn", hci: "poweredOn" }), hostOf("linux")];
      await openAdapter(clock, host);
      await openAdapter(clock, host);
      expect(started).toEqual(["dbus", "dbus"]);
    });

    test.each(["missing", "no bus", "unsupported"])(
      "without BlueZ (%s), a second bridge is refused before it can reset the adapter",
      async (dbus) => {
        const [started, host] = [offer({ dbus, hci: "poweredOn" }), hostOf("linux")];
        const signalListeners = process.listenerCount("SIGINT");
        const first = await openAdapter(clock, host);
        expect(process.listenerCount("SIGINT")).toBe(signalListeners);
        await expect(openAdapter(clock, host)).rejects.toThrow(/disconnect it.*install dbus-next/);
        expect(started.filter((kind) => kind === "hci")).toHaveLength(1);
        first.close();
        (await openAdapter(clock, host)).close();
      },
    );

    test("one that is turned off stays off, and no permission has its remedy", async () => {
      const started = offer({ dbus: "poweredOff", hci: "poweredOn" });
      await expect(openAdapter(clock, hostOf("linux"))).rejects.toThrow("turned off");
      expect(started).toEqual(["dbus"]);
      offer({ dbus: "missing", hci: "unauthorized" });
      await expect(openAdapter(clock, hostOf("linux"))).rejects.toThrow(/no permission.*setcap/);
    });
  });
});
