import {
  MAIN_STREAM,
  type Decoder,
  type DeviceEvent,
  type DeviceStream,
} from "../../runtime/device.js";
import { ConnectorReader } from "./connector.js";
import { LossCounter } from "./loss.js";
import {
  NO_CONTACT,
  RAW_RATE_HZ,
  SAMPLES_PER_SUMMARY,
  ThinkGearReader,
  type DongleState,
  type Reading,
  type Summary,
} from "./protocol.js";
import { isDongle, type NeuroskySettings } from "./settings.js";

/** What `connect` is told. */
export type NeuroskyReply = DongleState | "searching" | "streaming" | "summary";

// The Connector is not known to keep summaries in their exact place.
const CONNECTOR_SLACK_SAMPLES = 32;
const SUMMARY_STREAM = "summary";
const BLINK_STREAM = "blinks";
const BAND_LABELS = [
  "delta",
  "theta",
  "low_alpha",
  "high_alpha",
  "low_beta",
  "high_beta",
  "low_gamma",
  "mid_gamma",
];

function streamsOf(settings: NeuroskySettings): DeviceStream[] {
  const common = {
    deviceId: settings.headsetId?.toUpperCase() ?? settings.port ?? settings.connectorAddress,
    format: "float32",
    desc: { acquisition: { manufacturer: "NeuroSky", model: "ThinkGear" } },
  } as const;
  const raw: DeviceStream = {
    ...common,
    key: MAIN_STREAM,
    name: "NeuroSky",
    type: "EEG",
    nominalRateHz: RAW_RATE_HZ,
    channels: [{ label: "Fp1", type: "EEG", unit: "microvolts" }],
    timing: { kind: "fitted" },
  };
  const summary: DeviceStream = {
    ...common,
    key: SUMMARY_STREAM,
    type: "EEGMetrics",
    nominalRateHz: RAW_RATE_HZ / SAMPLES_PER_SUMMARY,
    channels: [
      ...["attention", "meditation"].map((label) => ({ label, type: "eSense", unit: "percent" })),
      ...BAND_LABELS.map((label) => ({ label, type: "BandPower", unit: "arbitrary" })),
      { label: "poor_signal", type: "Quality", unit: "arbitrary" },
    ],
    timing: { kind: "follows", key: MAIN_STREAM },
  };
  const blinks: DeviceStream = {
    ...common,
    key: BLINK_STREAM,
    type: "Markers",
    nominalRateHz: 0,
    channels: [{ label: "blink_strength", type: "Marker" }],
    timing: { kind: "arrival" },
  };
  // Blinks are found by the vendor's software, not by the headset.
  return settings.connector ? [raw, summary, blinks] : [raw, summary];
}

export class NeuroskyDecoder implements Decoder {
  private readonly reader: { read(chunk: Uint8Array): Reading[] };
  private readonly loss: LossCounter;
  private readonly events: DeviceEvent[];
  private readonly microvolts: number[] = [];
  private isStreaming = false;
  /** Until a dongle has connected as asked, it may be relaying someone else's headset. */
  private isOurHeadset: boolean;

  constructor(
    private readonly settings: NeuroskySettings,
    private readonly onPaired?: (headsetId: string) => void,
  ) {
    this.loss = new LossCounter(settings.connector ? CONNECTOR_SLACK_SAMPLES : 0);
    this.isOurHeadset = !isDongle(settings);
    this.reader = settings.connector ? new ConnectorReader() : new ThinkGearReader();
    this.events = streamsOf(settings).map((stream) => ({ kind: "stream", stream }));
  }

  feed(bytes: Uint8Array): DeviceEvent[] {
    for (const reading of this.reader.read(bytes)) this.take(reading);
    this.flushRaw();
    return this.events.splice(0);
  }

  private take(reading: Reading): void {
    if (!this.isOurHeadset && (reading.kind === "raw" || reading.kind === "summary")) return;
    switch (reading.kind) {
      case "raw":
        this.isStreaming = true;
        this.loss.received();
        this.microvolts.push(reading.counts * this.settings.microvoltsPerCount);
        return;
      case "summary":
        return this.takeSummary(reading.summary);
      case "damaged":
        this.loss.damaged(reading.sampleCount);
        return this.lose(reading.sampleCount);
      case "blink":
        return this.publish(BLINK_STREAM, [reading.strength]);
      case "dongle":
        this.isOurHeadset ||= reading.state === "connected";
        if (reading.headsetId?.length === 4) this.onPaired?.(reading.headsetId);
        return this.reply(reading.state);
      case "searching":
        return this.reply("searching");
      case "discarded":
        this.events.push(reading);
    }
  }

  private takeSummary({ attention, meditation, bands, poorSignal }: Summary): void {
    // Only the packet with the band powers is known to keep step with the samples.
    if (!Number.isNaN(bands[0])) this.lose(this.loss.atSummary());
    this.flushRaw();
    this.publish(SUMMARY_STREAM, [attention, meditation, ...bands, poorSignal]);
    this.reply("summary");
    if (Number.isNaN(poorSignal)) return;
    const contactPercent = 100 * Math.max(1 - poorSignal / NO_CONTACT, 0);
    this.events.push({ kind: "health", contactPercent });
  }

  private lose(sampleCount: number): void {
    if (sampleCount === 0 || !this.isStreaming) return;
    this.flushRaw();
    this.events.push({ kind: "lost", key: MAIN_STREAM, sampleCount });
  }

  private flushRaw(): void {
    if (this.microvolts.length === 0) return;
    this.publish(MAIN_STREAM, this.microvolts.splice(0));
    this.reply("streaming");
  }

  private publish(key: string, values: number[]): void {
    this.events.push({ kind: "samples", key, values: new Float32Array(values) });
  }

  private reply(reply: NeuroskyReply): void {
    this.events.push({ kind: "reply", reply });
  }
}
