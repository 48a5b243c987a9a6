import { z, type ZodType } from "zod";

/** Headsets differ in what they leave out or null, which must not hide the rest. */
const detail = <Value>(shape: ZodType<Value>) => shape.optional().catch(undefined);
const rateHz = detail(z.number().min(0).max(100_000));

/** The parts of Cortex's messages that the bridge reads. Parsing drops all else, such as user names. */
export const headsetShape = z.object({
  id: z.string(),
  status: detail(z.string()),
  connectedBy: detail(z.string()),
  isVirtual: detail(z.boolean()),
  virtualHeadsetId: detail(z.string()),
  firmware: detail(z.union([z.string(), z.number()]).transform(String)),
  settings: detail(z.object({ mode: detail(z.string()), eegRate: rateHz, memsRate: rateHz })),
});
export type Headset = z.output<typeof headsetShape>;

/** One made in the Launcher, whose EEG is made up. A real one's `virtualHeadsetId` is empty or all zeros. */
export function isVirtual(headset: Headset): boolean {
  return headset.isVirtual === true || /[^0-]/.test(headset.virtualHeadsetId ?? "");
}

const subscriptionShape = z.object({
  streamName: z.string(),
  cols: z.array(z.union([z.string(), z.array(z.string())])),
});
export type Subscription = z.output<typeof subscriptionShape>;

export const faultShape = z.object({ code: z.number(), message: z.unknown().optional() });
export type Fault = z.output<typeof faultShape>;

export const subjectShape = z.object({
  headsetId: detail(z.string()),
  sessionId: detail(z.string()),
});

export const subscribeResultShape = z.object({
  success: z.array(subscriptionShape).catch([]),
  failure: z.array(faultShape.extend({ streamName: z.string().optional() })).catch([]),
});

/** All that a decoder, and so a capture, learns of the handshake, whose replies hold the token. */
export const subscribedShape = z.object({
  headset: headsetShape,
  streams: z.array(subscriptionShape),
});

export function subscribedMessage(subscribed: z.output<typeof subscribedShape>): Uint8Array {
  return Buffer.from(JSON.stringify({ subscribed }));
}

export const WARNING = {
  subscriptionsCancelled: 0,
  sessionClosed: 1,
  loggedOut: 3,
  approved: 9,
  declined: 10,
  wrongHeadset: 100,
  cannotConnect: 101,
  connectTimedOut: 102,
  headsetDropped: 103,
  headsetConnected: 104,
  unfitForBluetooth: 112,
  motionMustBeOff: 113,
  scanFinished: 142,
};

/** Undefined for anything but a JSON object. */
export function parseMessage(bytes: Uint8Array): Record<string, unknown> | undefined {
  try {
    const parsed: unknown = JSON.parse(
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString(),
    );
    const isObject = typeof parsed === "object" && parsed !== null && !Array.isArray(parsed);
    return isObject ? (parsed as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

/** What our emulator calls its headset, unless told otherwise. */
export const EMULATED_HEADSET_ID = "EPOCPLUS-00000001";
