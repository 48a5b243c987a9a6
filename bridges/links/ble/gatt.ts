// What a bridge needs of Bluetooth Low Energy. UUIDs are spelt as noble spells them: in lower case,
// without dashes, and with four digits for the standard ones.
import { z } from "zod";

export interface Advertisement {
  /** The Bluetooth address without its colons. macOS hides that, and gives an id of its own. */
  id: string;
  /** Empty until the device has told it. */
  name: string;
  services: readonly string[];
}

/** Each characteristic's properties, such as `read` and `notify`, by its UUID. */
export type Characteristics = Readonly<Record<string, readonly string[]>>;

export interface GattConnection {
  readonly device: Pick<Advertisement, "id" | "name"> & { isEmulated?: boolean };
  readonly characteristics: Characteristics;
  subscribe(uuid: string): Promise<void>;
  read(uuid: string): Promise<Uint8Array>;
  write(uuid: string, bytes: Uint8Array, withoutResponse: boolean): Promise<void>;
  /** Never rejects. */
  close(): Promise<void>;
}

export interface GattListener {
  onNotification(uuid: string, bytes: Uint8Array): void;
  onLost(error: Error): void;
}

/** How a bridge uses one kind of device. */
export interface BleProfile {
  /** For messages, such as `Muse`. */
  title: string;
  /** Whether an advertisement looks like this kind of device. */
  isCandidate(advertisement: Advertisement): boolean;
  /** Undefined if the device lacks what the bridge needs. */
  channelsOf(characteristics: Characteristics): BleChannels | undefined;
  /** What to try if the device refuses a subscription or a write. */
  refusalRemedy?: string;
}

export interface BleChannels {
  /** Those that the device lacks are left out. */
  inputs: readonly BleInput[];
  /** Where the wire's writes go. */
  write?: string;
  /** Default: only if the characteristic takes no other writes. */
  withoutResponse?: boolean;
  /** Reports non-zero while the device can take no more. */
  pause?: string;
}

export interface BleInput {
  uuid: string;
  /** Under which the decoder gets its values. Captures store it, so it must never change. */
  lane: number;
  /** Its value is also read once, on connecting. */
  isRead?: boolean;
  /** The bridge goes on if the device refuses it. */
  isOptional?: boolean;
}

export function canNotify(properties: readonly string[] = []): boolean {
  return properties.includes("notify") || properties.includes("indicate");
}

/** The lane of a connection's first message, which says what was connected to. */
export const IDENTITY_LANE = 255;

const identitySchema = z.object({
  id: z.string(),
  name: z.string(),
  isEmulated: z.boolean().optional(),
  /** Of the inputs that the device has. */
  lanes: z.array(z.int()),
});

export type Identity = z.output<typeof identitySchema>;

export const UNKNOWN_DEVICE: Identity = { id: "unknown", name: "", lanes: [] };

export function encodeIdentity(identity: Identity): Uint8Array {
  return Buffer.from(JSON.stringify(identity));
}

export function decodeIdentity(bytes: Uint8Array): Identity {
  try {
    return identitySchema.parse(JSON.parse(Buffer.from(bytes).toString()));
  } catch {
    // Only a damaged capture can hold such a message, and its samples are still worth having.
    return UNKNOWN_DEVICE;
  }
}
