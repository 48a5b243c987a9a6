import {
  ACK,
  IN_STREAM,
  MODELS,
  MODEL_NAMES,
  NACK,
  RESPONSE,
  crcOf,
  type Firmware,
  type Model,
} from "./protocol.js";
import { batteryVolts } from "./sensors.js";

export interface Inquiry {
  kind: "inquiry";
  model: Model;
  divisor: number;
  gsrRange: number;
  hasExpansionPower: boolean;
  channelIds: number[];
}

/** All that a device says, apart from data packets. */
export type Reply =
  | { kind: "ack" | "nack" }
  /** The CRC of a lone ACK: the proof that the device has turned CRCs on. */
  | { kind: "ackCrc" }
  | { kind: "hardware"; model: Model }
  | { kind: "firmware"; firmware: Firmware }
  | { kind: "board"; boardId: number }
  | { kind: "status"; bits: number }
  | { kind: "battery"; volts: number }
  | Inquiry;

/** What is known of the device so far. */
export interface ReplyContext {
  model?: Model;
  askedCrcBytes: number;
  crcBytes: number;
}

/** `wait`: it may be one, once more bytes have come. */
export type Parsed<Found> = Found | "wait" | "no";

const MOST_CHANNELS = 45;
const HIGHEST_CHANNEL_ID = 0x3f;
const ACK_CRC_BYTE = crcOf([ACK], 1)[0]!;

/**
 * Replies have no framing, and may have to be found among the packets of a device that was left
 * streaming, so each is checked as far as its content allows.
 */
export function parseReply(
  bytes: Buffer,
  context: ReplyContext,
): Parsed<{ reply: Reply; byteCount: number }> {
  const read = (byteCount: number, make: () => Reply | false | undefined) => {
    if (bytes.length < byteCount) return "wait";
    const reply = make();
    return reply ? { reply, byteCount } : "no";
  };
  switch (bytes[0]) {
    // Whether a response follows cannot be awaited, so an ACK stands alone.
    case ACK:
      return read(1, () => ({ kind: "ack" }));
    case ACK_CRC_BYTE:
      return read(context.askedCrcBytes, () => context.askedCrcBytes > 0 && { kind: "ackCrc" });
    case NACK:
      return read(1 + context.crcBytes, () => ({ kind: "nack" }));
    case RESPONSE.hardware:
      return read(2, () => {
        const model = MODEL_NAMES.find((name) => MODELS[name].hardwareId === bytes[1]);
        return model && { kind: "hardware", model };
      });
    case RESPONSE.firmware:
      return read(7, () => {
        const version = [bytes[3]!, bytes[5]!, bytes[6]!] as const;
        const firmware = { type: bytes[1]!, version };
        return bytes[2] === 0 && bytes[4] === 0 && { kind: "firmware", firmware };
      });
    case RESPONSE.board:
      return read(5, () => bytes[1] === 3 && { kind: "board", boardId: bytes[2]! });
    case RESPONSE.inquiry:
      return parseInquiryOfAnyModel(bytes, context.model);
    case IN_STREAM:
      if (bytes[1] === RESPONSE.status) {
        const byteCount = 2 + MODELS[context.model ?? "shimmer3"].statusBytes + context.crcBytes;
        return read(byteCount, () => ({ kind: "status", bits: bytes[2]! }));
      }
      if (bytes[1] === RESPONSE.battery)
        return read(5 + context.crcBytes, () => ({
          kind: "battery",
          volts: batteryVolts(bytes.readUInt16LE(2)),
        }));
      return read(2, () => false);
    default:
      return "no";
  }
}

function parseInquiryOfAnyModel(bytes: Buffer, known: Model | undefined) {
  const results = (known ? [known] : MODEL_NAMES).map((model) => parseInquiry(bytes, model));
  return results.find((result) => result !== "no") ?? "no";
}

function parseInquiry(bytes: Buffer, model: Model): Parsed<{ reply: Inquiry; byteCount: number }> {
  const headBytes = 5 + MODELS[model].configBytes;
  if (bytes.length < headBytes) return "wait";
  const divisor = bytes.readUInt16LE(1);
  const [channelCount, samplesPerPacket] = [bytes[headBytes - 2]!, bytes[headBytes - 1]];
  if (divisor === 0 || samplesPerPacket !== 1 || channelCount > MOST_CHANNELS) return "no";
  const channelIds = [...bytes.subarray(headBytes, headBytes + channelCount)];
  if (channelIds.some((id, index) => id > HIGHEST_CHANNEL_ID || channelIds.indexOf(id) < index))
    return "no";
  if (channelIds.length < channelCount) return "wait";
  const config = bytes[6]!;
  const [gsrRange, hasExpansionPower] = [(config >> 1) & 7, (config & 1) === 1];
  return {
    reply: { kind: "inquiry", model, divisor, gsrRange, hasExpansionPower, channelIds },
    byteCount: headBytes + channelCount,
  };
}
