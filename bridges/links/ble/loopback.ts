// GATT between a bridge and an emulator, over TCP on this computer. Each message is its kind (u8),
// the index of a characteristic (u8), a length (u16, little-endian) and that many bytes. The emulator
// begins with a description of itself, and answers each request in turn.
import { z } from "zod";
import { UserError } from "../../../core/errors.js";
import { isPortNumber } from "../../../core/network.js";
import { openTcp } from "../tcp.js";
import type { GattConnection, GattListener } from "./gatt.js";
import { within, type Patience } from "./patience.js";

export const MESSAGE = {
  description: 0xb0,
  subscribe: 0xb1,
  read: 0xb2,
  write: 0xb3,
  answer: 0xb4,
  notification: 0xb5,
} as const;

const HEAD_BYTES = 4;

const descriptionSchema = z.object({
  id: z.string(),
  name: z.string(),
  /** In the order of their indexes. */
  characteristics: z.array(z.tuple([z.string(), z.array(z.string())])),
});

export type Description = z.output<typeof descriptionSchema>;

/** The port in an emulator's address. Undefined for any other text. */
export function emulatorPortOf(address: string): number | undefined {
  const port = Number(/^ble:\/\/127\.0\.0\.1:(\d{1,5})\/?$/i.exec(address)?.[1]);
  return isPortNumber(port) ? port : undefined;
}

export function encodeMessage(kind: number, index: number, bytes: ArrayLike<number> = []): Buffer {
  const message = Buffer.allocUnsafe(HEAD_BYTES + bytes.length);
  message.writeUInt16LE(bytes.length, 2);
  message.set([kind, index]);
  message.set(bytes, HEAD_BYTES);
  return message;
}

/** Gives a function that takes the bytes, however they were cut. */
export function messageReader(
  onMessage: (kind: number, index: number, bytes: Uint8Array) => void,
): (bytes: Uint8Array) => void {
  let rest: Uint8Array = new Uint8Array();
  return (bytes) => {
    rest = rest.length > 0 ? Buffer.concat([rest, bytes]) : bytes;
    while (rest.length >= HEAD_BYTES) {
      const [message, end] = [rest, HEAD_BYTES + rest[2]! + 256 * rest[3]!];
      if (message.length < end) return;
      rest = message.subarray(end);
      onMessage(message[0]!, message[1]!, message.subarray(HEAD_BYTES, end));
    }
  };
}

export async function connectToEmulator(
  port: number,
  listener: GattListener,
  patience: Patience,
): Promise<GattConnection> {
  const awaited: ((bytes: Uint8Array) => void)[] = [];
  const nextAnswer = () => new Promise<Uint8Array>((resolve) => awaited.push(resolve));
  let uuids: string[] = [];
  const onBytes = messageReader((kind, index, bytes) => {
    if (kind === MESSAGE.notification) listener.onNotification(uuids[index] ?? "", bytes);
    else awaited.shift()?.(bytes);
  });
  const greeting = nextAnswer();
  const onLost = (error: Error): void => listener.onLost(error);
  const wire = await openTcp({ host: "127.0.0.1", port }, { onBytes, onLost }, patience.signal);
  const notOurs = `Port ${port} does not answer as a BLE emulator. Use the address that \`driftlock emulate\` printed.`;
  try {
    const description = parseDescription(await within(patience, greeting, notOurs));
    if (!description) throw new UserError(notOurs);
    const { id, name, characteristics } = description;
    uuids = characteristics.map(([uuid]) => uuid);
    const request = (kind: number, uuid: string, bytes?: Uint8Array): Promise<Uint8Array> => {
      wire.write(encodeMessage(kind, uuids.indexOf(uuid), bytes));
      return nextAnswer();
    };
    return {
      device: { id, name, isEmulated: true },
      characteristics: Object.fromEntries(characteristics),
      subscribe: async (uuid) => void (await request(MESSAGE.subscribe, uuid)),
      read: (uuid) => request(MESSAGE.read, uuid),
      write: async (uuid, bytes) => void (await request(MESSAGE.write, uuid, bytes)),
      close: () => wire.close(),
    };
  } catch (error) {
    await wire.close();
    throw error;
  }
}

function parseDescription(bytes: Uint8Array): Description | undefined {
  try {
    return descriptionSchema.parse(JSON.parse(Buffer.from(bytes).toString()));
  } catch {
    return undefined;
  }
}
