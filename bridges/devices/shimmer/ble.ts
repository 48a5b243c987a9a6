import type { Characteristic, Noble, Peripheral } from "@stoprocent/noble";
import { untilAborted, withDeadline, type Clock } from "../../../core/clock.js";
import { UserError, messageOf } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { OpenWire, Wire, WireListener } from "../../links/wire.js";
import type { ShimmerSettings } from "./settings.js";

type Wiring = ShimmerSettings["bleWiring"];

/** Characteristics, in noble's spelling. */
interface Profile {
  notify: string[];
  write: string;
  /** Reports non-zero while the device can take no more. */
  pause?: string;
}

const SHIMMER3: Profile = {
  notify: ["495353431e4d4bd9ba6123c647249616"],
  write: "49535343884143f4a8d4ecbe34729bb3",
};
const of3r = (last: number): string => `65333333a11511e29e9a0800200ca10${last}`;
const SHIMMER3R: Record<Wiring, Profile> = {
  vendor: { notify: [of3r(1)], write: of3r(2) },
  alternate: { notify: [of3r(1), of3r(2)], write: of3r(1), pause: of3r(3) },
};

const ADAPTER_SECONDS = 5;
const STEP_SECONDS = 15;
const CLOSE_SECONDS = 0.5;

async function loadNoble(): Promise<Noble> {
  try {
    const noble = await import("@stoprocent/noble");
    return (noble.default as unknown as Pick<typeof noble, "withBindings">).withBindings();
  } catch (error) {
    throw new UserError(
      "Bluetooth Low Energy needs the optional package @stoprocent/noble, which cannot be loaded " +
        `(${messageOf(error).split("\n")[0]}). Run \`npm install @stoprocent/noble\` in ` +
        `driftlock's folder, or pair the Shimmer over classic Bluetooth and give ${setting("port")}.`,
    );
  }
}

/** `wanted` is an address, or a part of the advertised name. */
export function bleWire(wanted: string, wiring: Wiring, clock: Clock): OpenWire {
  return async (listener, signal) => {
    const noble = await loadNoble();
    const aborted = untilAborted(signal).then(() => Promise.reject(new Error("Stopped.")));
    aborted.catch(() => {});
    // noble has no deadlines of its own, and an adapter may never answer.
    const step = <T>(work: Promise<T>, timeoutSeconds: number, onTimeout: () => Error) =>
      withDeadline(clock, timeoutSeconds, Promise.race([work, aborted]), onTimeout);
    const briefly = (work: Promise<unknown>) =>
      withDeadline(clock, CLOSE_SECONDS, work, () => new Error()).catch(() => {});
    const seenNames = new Set<string>();
    let peripheral: Peripheral | undefined;
    const release = async (): Promise<void> => {
      if (peripheral?.state === "connecting") peripheral.cancelConnect();
      if (peripheral?.state === "connected") await briefly(peripheral.disconnectAsync());
      noble.stop();
    };
    try {
      await step(poweredOn(noble), ADAPTER_SECONDS, () => adapterFault(noble.state));
      peripheral = await step(find(noble, wanted, seenNames), STEP_SECONDS, () =>
        notFound(wanted, seenNames),
      );
      const stalled = (): Error => new Error(`"${wanted}" does not accept a connection.`);
      const wire = await step(attach(peripheral, wiring, listener), STEP_SECONDS, stalled);
      return { ...wire, close: () => briefly(wire.close()).then(release) };
    } catch (error) {
      await release();
      throw error;
    }
  };
}

function poweredOn(noble: Noble): Promise<void> {
  return new Promise((resolve, reject) => {
    const check = (state: string): void => {
      if (state === "poweredOn") resolve();
      if (state === "unauthorized" || state === "unsupported") reject(adapterFault(state));
    };
    try {
      // Reading the state starts the adapter, here where a failure can be caught.
      check(noble.state);
      noble.on("stateChange", check);
    } catch (error) {
      reject(adapterFault(messageOf(error)));
    }
  });
}

function adapterFault(state: string): Error {
  return new UserError(
    state === "unauthorized"
      ? "driftlock has no permission to use Bluetooth. On macOS, allow it for the terminal in the " +
          'privacy settings; on Linux, run: sudo setcap cap_net_raw+eip "$(realpath "$(which node)")"'
      : `No Bluetooth Low Energy adapter is ready (${state}). Turn Bluetooth on, or plug one in.`,
  );
}

async function find(noble: Noble, wanted: string, seenNames: Set<string>): Promise<Peripheral> {
  const plain = (text: string): string => text.toLowerCase().replace(/[:-]/g, "");
  const found = new Promise<Peripheral>((resolve) => {
    noble.on("discover", (peripheral) => {
      const name = peripheral.advertisement.localName ?? "";
      if (/shimmer|s3ble/i.test(name)) seenNames.add(name);
      const isAddress = [peripheral.address, peripheral.id].map(plain).includes(plain(wanted));
      if (isAddress || name.toLowerCase().includes(wanted.toLowerCase())) resolve(peripheral);
    });
  });
  // The service may not be advertised, and the name may come only in a later packet.
  await noble.startScanningAsync([], true);
  const peripheral = await found;
  await noble.stopScanningAsync();
  return peripheral;
}

function notFound(wanted: string, seenNames: ReadonlySet<string>): Error {
  const others = seenNames.size > 0 ? ` In range: ${[...seenNames].join(", ")}.` : "";
  return new Error(
    `No BLE device "${wanted}" was found.${others} ` +
      "Check that it is on, near, and connected to nothing else.",
  );
}

async function attach(device: Peripheral, wiring: Wiring, listener: WireListener): Promise<Wire> {
  const name = device.advertisement.localName || device.id;
  const lose = (): void =>
    listener.onLost(new Error(`Lost the BLE link to ${name}. Check its range and battery.`));
  await device.connectAsync();
  device.once("disconnect", lose);
  const { characteristics } = await device.discoverAllServicesAndCharacteristicsAsync();
  const byUuid = new Map(characteristics.map((entry) => [entry.uuid, entry]));
  const profile = [SHIMMER3, SHIMMER3R[wiring]].find(({ write }) => byUuid.has(write));
  if (!profile)
    throw new UserError(`${name} has no Shimmer service. Check the name in ${setting("ble")}.`);

  const subscribe = async (uuid: string | undefined, onData: (bytes: Buffer) => void) => {
    const source = byUuid.get(uuid ?? "");
    if (!source?.properties.some((can) => can === "notify" || can === "indicate")) return;
    source.on("data", (bytes) => bytes && onData(bytes));
    await source.subscribeAsync();
  };
  const writer = queuedWriter(byUuid.get(profile.write)!, lose);
  for (const uuid of profile.notify) await subscribe(uuid, (bytes) => listener.onBytes(bytes));
  await subscribe(profile.pause, (bytes) => writer.setPaused(bytes.some((byte) => byte !== 0)));
  return writer.wire;
}

/** noble takes one write at a time. Every command fits the smallest packet, 20 bytes. */
function queuedWriter(target: Characteristic, onFailure: () => void) {
  const withoutResponse = !target.properties.includes("write");
  let written = Promise.resolve();
  let pause: { over: Promise<void>; end: () => void } | undefined;
  const wire: Wire = {
    write(bytes) {
      written = written
        .then(() => pause?.over)
        .then(() => target.writeAsync(Buffer.from(bytes), withoutResponse))
        .catch(onFailure);
    },
    close: () => written,
  };
  const setPaused = (isPaused: boolean): void => {
    if (isPaused === (pause !== undefined)) return;
    pause?.end();
    let end = (): void => {};
    const over = new Promise<void>((resolve) => (end = resolve));
    pause = isPaused ? { over, end } : undefined;
  };
  return { wire, setPaused };
}
