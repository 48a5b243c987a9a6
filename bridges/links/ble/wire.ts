import { z } from "zod";
import { withDeadline } from "../../../core/clock.js";
import { UserError, messageOf } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { Link } from "../../runtime/device.js";
import type { RawSettings } from "../../runtime/settings.js";
import type { OpenWire } from "../wire.js";
import { titleOf } from "./choose.js";
import {
  IDENTITY_LANE,
  canNotify,
  encodeIdentity,
  type BleChannels,
  type BleProfile,
  type GattConnection,
  type GattListener,
} from "./gatt.js";
import { connectToEmulator, emulatorPortOf } from "./loopback.js";
import { within } from "./patience.js";
import { connectByRadio } from "./radio.js";

const LAST_WRITES_SECONDS = 1;

/** The `ble` setting of every bridge that has one. */
export const bleSetting = z
  .string()
  .trim()
  .min(1)
  .refine(
    (text) => !text.includes("://") || emulatorPortOf(text) !== undefined,
    "expected a name, a Bluetooth address, or an emulator's ble://127.0.0.1:PORT",
  );

/** For a bridge with no `port`, which takes an emulator's address under that name too. */
export function bleSettingsOfAddress({ protocol, href }: URL): RawSettings | undefined {
  return protocol === "ble:" ? { ble: href } : undefined;
}

/**
 * A device as a wire: its identity and then each notification come whole, each on its lane.
 * `wanted` has passed `bleSetting`. Without it, there must be only one device of the kind in range.
 */
export function bleWire(
  profile: BleProfile,
  wanted: string | undefined,
  link: Pick<Link, "clock" | "deviceAddress">,
): OpenWire {
  return async (listener, signal) => {
    const patience = { clock: link.clock, signal };
    const handlers = new Map<string, (bytes: Uint8Array) => void>();
    const gattListener: GattListener = {
      onNotification: (uuid, bytes) => handlers.get(uuid)?.(bytes),
      onLost: (error) => listener.onLost(error),
    };
    const port = emulatorPortOf(wanted ?? "");
    const gatt = await (port === undefined
      ? connectByRadio({ profile, wanted, knownId: link.deviceAddress }, gattListener, patience)
      : connectToEmulator(port, gattListener, patience));
    const { device, characteristics } = gatt;
    const refusal = (error: unknown): Error =>
      new Error(
        `${titleOf(device)} refused a request (${messageOf(error)}). ` +
          (profile.refusalRemedy ?? "Turn it off and on."),
        { cause: error },
      );
    try {
      const channels = profile.channelsOf(characteristics);
      if (!channels) {
        throw new UserError(
          `${titleOf(device)} has no ${profile.title} service. Check the name in ${setting("ble")}.`,
        );
      }
      if (!device.isEmulated) link.deviceAddress = device.id;
      const inputs = channels.inputs.filter(({ uuid }) => uuid in characteristics);
      const lanes = inputs.map(({ lane }) => lane);
      listener.onBytes(encodeIdentity({ ...device, lanes }), IDENTITY_LANE);
      const subscribe = async (uuid: string, handle: (bytes: Uint8Array) => void) => {
        if (!canNotify(characteristics[uuid])) return;
        handlers.set(uuid, handle);
        await within(patience, gatt.subscribe(uuid), "no answer");
      };
      for (const { uuid, lane, isRead, isOptional } of inputs) {
        const hand = (bytes: Uint8Array): void => listener.onBytes(bytes, lane);
        try {
          // Reading comes first, as noble would also report the value as a notification.
          if (isRead) hand(await within(patience, gatt.read(uuid), "no answer"));
          await subscribe(uuid, hand);
        } catch (error) {
          signal.throwIfAborted();
          if (!isOptional) throw refusal(error);
        }
      }
      const writer = queuedWriter(gatt, channels, (error) => listener.onLost(refusal(error)));
      await subscribe(channels.pause ?? "", (bytes) => writer.setPaused(bytes.some(Boolean)));
      return {
        write: writer.write,
        async close() {
          await withDeadline(link.clock, LAST_WRITES_SECONDS, writer.written(), Error).catch(
            () => undefined,
          );
          await gatt.close();
        },
      };
    } catch (error) {
      await gatt.close();
      throw error;
    }
  };
}

/** noble takes one write at a time. Every command fits the smallest packet, 20 bytes. */
function queuedWriter(
  gatt: GattConnection,
  channels: BleChannels,
  onFailure: (error: unknown) => void,
) {
  const { write: uuid = "" } = channels;
  const withoutResponse =
    channels.withoutResponse ?? !gatt.characteristics[uuid]?.includes("write");
  let written = Promise.resolve();
  let pause: { over: Promise<void>; end: () => void } | undefined;
  return {
    written: () => written,
    write: (bytes: Uint8Array): void => {
      written = written
        .then(() => pause?.over)
        .then(() => gatt.write(uuid, bytes, withoutResponse))
        .catch(onFailure);
    },
    setPaused(isPaused: boolean): void {
      if (isPaused === (pause !== undefined)) return;
      pause?.end();
      let end = (): void => {};
      const over = new Promise<void>((resolve) => (end = resolve));
      pause = isPaused ? { over, end } : undefined;
    },
  };
}
