// The ThinkGear Connector's socket: one JSON object for each carriage return.
import { createHash } from "node:crypto";
import { z } from "zod";
import { LineSplitter } from "../../runtime/line-splitter.js";
import type { Reading, Summary } from "./protocol.js";

export const CONNECTOR_PORT = 13854;

// Its "highGamma" is the serial protocol's mid gamma.
const BAND_KEYS = [
  "delta",
  "theta",
  "lowAlpha",
  "highAlpha",
  "lowBeta",
  "highBeta",
  "lowGamma",
  "highGamma",
];

const APP_NAME = "driftlock";

/** The key is no secret: it only tells one program from another. */
export const AUTHORISATION_REQUEST = JSON.stringify({
  appName: APP_NAME,
  appKey: createHash("sha1").update(APP_NAME).digest("hex"),
});
export const RAW_OUTPUT_REQUEST = JSON.stringify({ enableRawOutput: true, format: "Json" });

const messageSchema = z.object({
  rawEeg: z.int().min(-32768).max(32767).optional(),
  eSense: z.object({ attention: z.number(), meditation: z.number() }).optional(),
  eegPower: z.record(z.string(), z.number()).optional(),
  poorSignalLevel: z.number().optional(),
  blinkStrength: z.number().optional(),
  status: z.string().optional(),
});

function parseMessage(text: string): z.output<typeof messageSchema> | undefined {
  try {
    return messageSchema.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}

function readingsOf(message: z.output<typeof messageSchema>): Reading[] {
  const { rawEeg, eSense, eegPower, blinkStrength } = message;
  const readings: Reading[] = [];
  if (rawEeg !== undefined) readings.push({ kind: "raw", counts: rawEeg });
  if (eSense ?? eegPower) {
    const summary = {
      attention: eSense?.attention ?? NaN,
      meditation: eSense?.meditation ?? NaN,
      bands: BAND_KEYS.map((key) => eegPower?.[key] ?? NaN),
      poorSignal: message.poorSignalLevel ?? NaN,
    };
    readings.push({ kind: "summary", summary });
  }
  if (blinkStrength !== undefined) readings.push({ kind: "blink", strength: blinkStrength });
  if (message.status === "scanning") readings.push({ kind: "searching" });
  return readings;
}

export class ConnectorReader {
  private readonly lines = new LineSplitter();

  read(chunk: Uint8Array): Reading[] {
    return this.lines.split(chunk).flatMap(({ text = "", byteCount }): Reading[] => {
      const message = parseMessage(text);
      if (message) return readingsOf(message);
      return [
        { kind: "discarded", byteCount },
        { kind: "damaged", sampleCount: text.match(/rawEeg/g)?.length ?? 0 },
      ];
    });
  }
}

export function encodeConnectorMessage(message: object): Buffer {
  return Buffer.from(`${JSON.stringify(message)}\r`);
}

export function encodeConnectorSummary(summary: Summary): Buffer {
  return encodeConnectorMessage({
    eSense: { attention: summary.attention, meditation: summary.meditation },
    eegPower: Object.fromEntries(BAND_KEYS.map((key, band) => [key, summary.bands[band]])),
    poorSignalLevel: summary.poorSignal,
  });
}
