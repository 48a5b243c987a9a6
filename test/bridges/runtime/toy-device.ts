import { z } from "zod";
import type {
  BridgeDefinition,
  DeviceEvent,
  Link,
  WireFrame,
} from "../../../bridges/runtime/device.js";
import { untilAborted } from "../../../core/clock.js";

export const JUNK = 255;
export const MARK = 254;

/** 100 Hz. Each byte is a sample's counter, modulo 200, unless it is junk or a marker. */
function decode(bytes: Uint8Array): DeviceEvent[] {
  return [...bytes].map((byte): DeviceEvent => {
    if (byte === JUNK) return { kind: "discarded", byteCount: 1 };
    if (byte === MARK) return { kind: "samples", key: "marks", values: ["mark"], samplesAgo: [2] };
    if (byte >= 200) throw new Error("The toy has broken.");
    return { kind: "samples", key: "main", values: Float32Array.of(byte), ticks: [byte] };
  });
}

export function toyBridge(
  connect: (link: Link) => Promise<void> = (link) => untilAborted(link.signal),
): BridgeDefinition<{ label: string }> {
  return {
    settings: z.strictObject({ label: z.string().default("Level") }),
    example: {},
    connect: (_, link) => connect(link),
    createDecoder({ label }) {
      const common = { deviceId: "7", channels: [{ label }] };
      const declarations: DeviceEvent[] = [
        {
          kind: "stream",
          stream: {
            ...common,
            key: "main",
            name: "Toy",
            type: "Toy",
            format: "float32",
            nominalRateHz: 100,
            timing: { kind: "fitted", ticksPerSample: 1, tickWrap: 200 },
          },
        },
        {
          kind: "stream",
          stream: {
            ...common,
            key: "marks",
            type: "Markers",
            format: "string",
            nominalRateHz: 0,
            timing: { kind: "follows", key: "main" },
          },
        },
      ];
      return { feed: (bytes) => [...declarations.splice(0), ...decode(bytes)] };
    },
  };
}

export function frameOf(hostSeconds: number, ...bytes: number[]): WireFrame {
  return { kind: "bytes", hostSeconds, lane: 0, bytes: Buffer.from(bytes) };
}

/** Sample `index` is taken at 50 s + index / rate, and arrives 20 ms later. */
export function toyFrames(count: number, rateHz = 100): WireFrame[] {
  const samples = Array.from({ length: count }, (_, index) =>
    frameOf(50.02 + index / rateHz, index % 200),
  );
  return [{ kind: "connected", hostSeconds: 49 }, ...samples];
}
