// An emulator's side of the link.
import type { SerialDevice } from "../serial-device.js";
import type { Advertisement, Characteristics } from "./gatt.js";
import { MESSAGE, encodeMessage, messageReader, type Description } from "./loopback.js";

export interface Peripheral extends Advertisement {
  characteristics: Characteristics;
  /** Called each time a host connects. What the host has not subscribed to is not sent. */
  connect(notify: (uuid: string, bytes: ArrayLike<number>) => void): PeripheralSession;
}

export interface PeripheralSession {
  read(uuid: string): ArrayLike<number>;
  write(uuid: string, bytes: Uint8Array): void;
  close(): void;
}

/** The peripheral behind the loopback protocol. */
export function asSerialDevice(peripheral: Peripheral): SerialDevice {
  const { id, name } = peripheral;
  const characteristics = Object.entries(peripheral.characteristics).map(
    ([uuid, properties]): [string, string[]] => [uuid, [...properties]],
  );
  const uuids = characteristics.map(([uuid]) => uuid);
  const description: Description = { id, name, characteristics };
  return (send) => {
    const subscribed = new Set<string>();
    send(encodeMessage(MESSAGE.description, 0, Buffer.from(JSON.stringify(description))));
    const session = peripheral.connect((uuid, bytes) => {
      if (subscribed.has(uuid))
        send(encodeMessage(MESSAGE.notification, uuids.indexOf(uuid), bytes));
    });
    const receive = messageReader((kind, index, bytes) => {
      const uuid = uuids[index] ?? "";
      if (kind === MESSAGE.subscribe) subscribed.add(uuid);
      send(encodeMessage(MESSAGE.answer, index, kind === MESSAGE.read ? session.read(uuid) : []));
      if (kind === MESSAGE.write) session.write(uuid, bytes);
    });
    return { receive, close: () => session.close() };
  };
}
