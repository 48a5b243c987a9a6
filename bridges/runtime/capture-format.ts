// A capture is one line of JSON, then frames: kind (u8), lane (u8), arrival on the host's clock
// (float64 seconds), length (u32), and that many bytes. Numbers are little-endian.
import { z } from "zod";
import { UserError } from "../../core/errors.js";
import { VERSION } from "../../core/version.js";
import { setting } from "../../core/setting-names.js";
import type { WireFrame } from "./device.js";
import { commonSettings, type BridgeOptions } from "./options.js";

const FORMAT = "driftlock-capture";
const FORMAT_VERSION = 1;
const FRAME_KINDS = ["connected", "bytes"] as const;
const FRAME_HEAD_BYTES = 14;
const MAX_FRAME_BYTES = 64 * 1024 * 1024;
export const MAX_HEADER_BYTES = 64 * 1024;

const versionSchema = z.object({ format: z.literal(FORMAT), version: z.int() });
const optionsSchema = z.object({
  ...commonSettings.shape,
  device: z.string(),
  settings: z.record(z.string(), z.unknown()),
});

export function encodeHeader({
  device,
  settings,
  name,
  compensation,
  latencyMs,
}: BridgeOptions): Buffer {
  const header = { format: FORMAT, version: FORMAT_VERSION, writer: `driftlock ${VERSION}` };
  return Buffer.from(
    `${JSON.stringify({ ...header, device, settings, name, compensation, latencyMs })}\n`,
  );
}

export function decodeHeader(line: string, path: string): BridgeOptions {
  const notACapture = new UserError(
    `${path} is not a driftlock capture. A bridge makes one when it runs with ${setting("capture")}.`,
  );
  let header: unknown;
  try {
    header = JSON.parse(line);
  } catch {
    throw notACapture;
  }
  const version = versionSchema.safeParse(header).data?.version;
  if (version !== undefined && version > FORMAT_VERSION) {
    throw new UserError(
      `${path} is a capture of version ${version}, and this driftlock reads version ${FORMAT_VERSION}. Update driftlock.`,
    );
  }
  const options = optionsSchema.safeParse(header).data;
  if (version === undefined || !options) throw notACapture;
  return options;
}

export function encodeFrame(frame: WireFrame): Buffer {
  const { lane, bytes } = frame.kind === "bytes" ? frame : { lane: 0, bytes: new Uint8Array() };
  const encoded = Buffer.allocUnsafe(FRAME_HEAD_BYTES + bytes.length);
  encoded.writeUInt8(FRAME_KINDS.indexOf(frame.kind), 0);
  encoded.writeUInt8(lane, 1);
  encoded.writeDoubleLE(frame.hostSeconds, 2);
  encoded.writeUInt32LE(bytes.length, 10);
  encoded.set(bytes, FRAME_HEAD_BYTES);
  return encoded;
}

type FrameStep =
  { kind: "wait" } | { kind: "damaged" } | { kind: "frame"; frame: WireFrame; endOffset: number };

export function nextFrame(buffer: Buffer, offset: number): FrameStep {
  if (buffer.length - offset < FRAME_HEAD_BYTES) return { kind: "wait" };
  const kind = FRAME_KINDS[buffer.readUInt8(offset)];
  const hostSeconds = buffer.readDoubleLE(offset + 2);
  const byteCount = buffer.readUInt32LE(offset + 10);
  if (!kind || !Number.isFinite(hostSeconds) || byteCount > MAX_FRAME_BYTES)
    return { kind: "damaged" };
  const endOffset = offset + FRAME_HEAD_BYTES + byteCount;
  if (endOffset > buffer.length) return { kind: "wait" };
  const bytes = buffer.subarray(endOffset - byteCount, endOffset);
  const frame: WireFrame =
    kind === "connected"
      ? { kind, hostSeconds }
      : { kind, hostSeconds, lane: buffer.readUInt8(offset + 1), bytes };
  return { kind: "frame", frame, endOffset };
}
