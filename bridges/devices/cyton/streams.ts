import type { Channel } from "../../../core/stream/channels.js";
import { MAIN_STREAM, type DeviceEvent, type DeviceStream } from "../../runtime/device.js";
import {
  CHANNELS_IN_PACKET,
  COUNTER_WRAP,
  G_PER_COUNT,
  OFFSET,
  PACKET_RATE_HZ,
  STOP_BYTE,
  counterStep,
  microvoltsPerCount,
  type Banner,
} from "./protocol.js";
import { COUNTER_LABEL, PIN_LABELS, gainOf, labelOf, type CytonSettings } from "./settings.js";

const ACCEL_STREAM = "accel";
const ACCEL_RATE_HZ = 25;
const AXES = ["X", "Y", "Z"];
/** Of D11, D12, D13, D17 and D18 among the aux bytes. */
const DIGITAL_OFFSETS = [0, 1, 2, 3, 5];

/** Turns the packets of one run of the board into its streams' samples. */
export class CytonStreams {
  private readonly packetsPerSample: number;
  private readonly scales: number[];
  private readonly pinLabels: readonly string[];
  private isFirstPacket = true;
  /** The Daisy's half of a sample, until the board's half comes. */
  private daisyPacket: Buffer | undefined;

  constructor(
    private readonly settings: CytonSettings,
    private readonly board: Banner,
  ) {
    this.packetsPerSample = board.hasDaisy ? 2 : 1;
    this.scales = Array.from({ length: this.packetsPerSample * CHANNELS_IN_PACKET }, (_, channel) =>
      microvoltsPerCount(gainOf(settings, channel)),
    );
    this.pinLabels = PIN_LABELS[settings.aux];
  }

  declarations(): DeviceEvent[] {
    const { settings, board } = this;
    const shared = {
      deviceId: settings.port,
      format: "float32",
      emulated: board.isEmulated || undefined,
    } as const;
    const eeg: DeviceStream = {
      ...shared,
      key: MAIN_STREAM,
      name: "Cyton",
      type: "EEG",
      nominalRateHz: PACKET_RATE_HZ / this.packetsPerSample,
      channels: this.channels(),
      timing: { kind: "fitted", ticksPerSample: this.packetsPerSample, tickWrap: COUNTER_WRAP },
      desc: {
        acquisition: {
          manufacturer: "OpenBCI",
          model: board.hasDaisy ? "Cyton with Daisy" : "Cyton",
          firmware: board.firmware,
          gains: this.scales.map((_, channel) => gainOf(settings, channel)).join(","),
          test_signal: settings.testSignal === "off" ? undefined : settings.testSignal,
        },
      },
    };
    const accel: DeviceStream = {
      ...shared,
      key: ACCEL_STREAM,
      type: "Accelerometer",
      nominalRateHz: ACCEL_RATE_HZ,
      channels: AXES.map((axis) => ({ label: `Accel_${axis}`, type: "Accelerometer", unit: "g" })),
      timing: { kind: "follows", key: MAIN_STREAM },
    };
    const streams = settings.aux === "accel" ? [eeg, accel] : [eeg];
    return streams.map((stream) => ({ kind: "stream", stream }));
  }

  samplesOf(packets: readonly Buffer[]): DeviceEvent[] {
    const samples = this.join(packets);
    if (samples.length === 0) return [];
    const { scales } = this;
    const values = new Float32Array(samples.length * (scales.length + this.pinLabels.length + 1));
    const ticks: number[] = [];
    let next = 0;
    for (const halves of samples) {
      for (let channel = 0; channel < scales.length; channel++) {
        const packet = channel < CHANNELS_IN_PACKET ? halves.at(-1)! : halves[0]!;
        const offset = OFFSET.channels + 3 * (channel % CHANNELS_IN_PACKET);
        values[next++] = packet.readIntBE(offset, 3) * scales[channel]!;
      }
      for (let pin = 0; pin < this.pinLabels.length; pin++)
        values[next++] = this.readPin(halves.at(-1)!, pin);
      ticks.push((values[next++] = halves[0]![OFFSET.counter]!));
    }
    return [{ kind: "samples", key: MAIN_STREAM, values, ticks }, ...this.accelerations(samples)];
  }

  private channels(): Channel[] {
    const { settings } = this;
    const pin = settings.aux === "analog" ? { type: "Misc", unit: "counts" } : { type: "Trigger" };
    return [
      ...this.scales.map((_, channel) => ({
        label: labelOf(settings, channel),
        type: "EEG",
        unit: "microvolts",
      })),
      ...this.pinLabels.map((label) => ({ label, ...pin })),
      { label: COUNTER_LABEL, type: "Counter" },
    ];
  }

  /** Each sample's packets, oldest first. One that lacks a half is left out, and so becomes a gap. */
  private join(packets: readonly Buffer[]): Buffer[][] {
    if (!this.board.hasDaisy) return packets.map((packet) => [packet]);
    const samples: Buffer[][] = [];
    for (const packet of packets) {
      const counter = packet[OFFSET.counter]!;
      if (this.daisyPacket?.[OFFSET.counter] === counter - 1)
        samples.push([this.daisyPacket, packet]);
      // Values are means of two conversions, which the first packet of a run does not have yet.
      const isValid = !(this.isFirstPacket && counter === 0);
      this.daisyPacket = counter % 2 === 0 && isValid ? packet : undefined;
      this.isFirstPacket = false;
    }
    return samples;
  }

  private readPin(packet: Buffer, pin: number): number {
    if (packet[OFFSET.stop] !== STOP_BYTE.pins) return NaN;
    return this.settings.aux === "analog"
      ? packet.readUInt16BE(OFFSET.aux + 2 * pin)
      : packet[OFFSET.aux + DIGITAL_OFFSETS[pin]!]!;
  }

  private accelerations(samples: readonly Buffer[][]): DeviceEvent[] {
    if (this.settings.aux !== "accel") return [];
    const values: number[] = [];
    const samplesAgo: number[] = [];
    let laterCounter = samples.at(-1)!.at(-1)![OFFSET.counter]!;
    let packetsAgo = 0;
    for (const packet of samples.flat().reverse()) {
      packetsAgo += counterStep(packet[OFFSET.counter]!, laterCounter);
      laterCounter = packet[OFFSET.counter]!;
      // All zero means that there is no new reading.
      if (packet[OFFSET.stop] !== STOP_BYTE.accel || packet.readIntBE(OFFSET.aux, 6) === 0)
        continue;
      values.unshift(...AXES.map((_, at) => packet.readInt16BE(OFFSET.aux + 2 * at) * G_PER_COUNT));
      samplesAgo.unshift(packetsAgo / this.packetsPerSample);
    }
    if (values.length === 0) return [];
    return [{ kind: "samples", key: ACCEL_STREAM, values: Float32Array.from(values), samplesAgo }];
  }
}
