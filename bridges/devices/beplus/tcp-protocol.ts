import { channelNumbers } from "../../../core/stream/samples.js";
import { setting } from "../../../core/setting-names.js";
import {
  MAIN_STREAM,
  type Decoder,
  type DeviceEvent,
  type DeviceStream,
} from "../../runtime/device.js";
import { MarkerFinder, markerStream } from "./markers.js";
import {
  CHANNEL_COUNT,
  FrameSplitter,
  ID,
  LANE,
  SERIAL_OFFSET,
  SERVICE_CHANNEL,
  amplifierChannels,
  createSpliceCheck,
  dataPayloadBytes,
  decodeValues,
  samplesInPacket,
  type Frame,
} from "./packets.js";
import type { BeplusSettings } from "./settings.js";

const MARKERS_KEY = "markers";
const STATUS_BYTES = 2;
const ODD_STEPS_TO_TELL = 16;
const MAX_REPLY_BYTES = 512;
// Whether a reply repeats its request's id is unconfirmed, so this one is known by its size.
const HARDWARE_REPLY_BYTES = 116 + STATUS_BYTES;

export interface Reply {
  status: number;
}

/** Decodes the three sockets of the direct route. */
export class TcpDecoder implements Decoder {
  private readonly splitters: FrameSplitter[];
  private readonly finder: MarkerFinder;
  private serial: number | undefined;
  private isDeclared = false;
  private lastSequence = NaN;
  private oddSteps = 0;

  constructor(private readonly settings: BeplusSettings) {
    const isReply = (_: number, size: number): boolean =>
      size >= STATUS_BYTES && size <= MAX_REPLY_BYTES;
    const isData = (id: number, size: number): boolean =>
      id === ID.data && size === dataPayloadBytes(settings);
    this.splitters = [
      new FrameSplitter(isReply),
      new FrameSplitter(isReply),
      new FrameSplitter(isData, createSpliceCheck()),
    ];
    this.finder = new MarkerFinder(settings, settings.rateHz);
  }

  feed(bytes: Uint8Array, lane: number): DeviceEvent[] {
    const { frames = [], skippedBytes = bytes.length } = this.splitters[lane]?.split(bytes) ?? {};
    const events = frames.flatMap((frame) =>
      lane === LANE.data ? this.data(frame) : this.reply(frame),
    );
    return skippedBytes > 0 ? [{ kind: "discarded", byteCount: skippedBytes }, ...events] : events;
  }

  private reply({ payload }: Frame): DeviceEvent[] {
    if (payload.length === HARDWARE_REPLY_BYTES) this.serial = payload.readUInt32LE(SERIAL_OFFSET);
    // libmed reads only the first byte, so the second is not known to be 0 on success.
    const reply: Reply = { status: payload.readUInt8(payload.length - STATUS_BYTES) };
    return [{ kind: "reply", reply }];
  }

  private data({ payload }: Frame): DeviceEvent[] {
    const count = samplesInPacket(this.settings);
    const firstTick = payload.readUInt32LE() * this.samplesInStep();
    const ticks = Array.from(
      { length: count },
      (_, sample) => (firstTick + sample) % this.tickWrap(),
    );
    const values = decodeValues(payload, this.settings);
    const found = this.finder.find(channelNumbers(values, CHANNEL_COUNT, SERVICE_CHANNEL));
    const samplesAgo = found.samples.map((sample) => count - 1 - sample);
    const declarations = this.isDeclared ? [] : this.declare();
    this.isDeclared = true;
    return [
      ...declarations,
      ...found.notices,
      ...this.doubtSequence(payload.readUInt32LE()),
      { kind: "samples", key: MAIN_STREAM, values, ticks },
      { kind: "samples", key: MARKERS_KEY, values: found.texts, samplesAgo },
    ];
  }

  /** Tells the user when the sequence number keeps moving as the other setting would have it. */
  private doubtSequence(sequence: number): DeviceEvent[] {
    const count = samplesInPacket(this.settings);
    const isOdd = count > 1 && sequence - this.lastSequence === this.samplesInStep();
    this.lastSequence = sequence;
    this.oddSteps = isOdd ? this.oddSteps + 1 : 0;
    if (this.oddSteps !== ODD_STEPS_TO_TELL) return [];
    const other = this.settings.sequenceCounts === "packets" ? "samples" : "packets";
    const message =
      `The amplifier's sequence number counts ${other}, so samples are misplaced or dropped. ` +
      `Start the bridge again with ${setting("sequenceCounts", other)}.`;
    return [{ kind: "notice", message }];
  }

  private samplesInStep(): number {
    return this.settings.sequenceCounts === "packets" ? samplesInPacket(this.settings) : 1;
  }

  private tickWrap(): number {
    return 2 ** 32 * this.samplesInStep();
  }

  private declare(): DeviceEvent[] {
    const { rateHz, host } = this.settings;
    const deviceId = String(this.serial ?? host);
    const eeg: DeviceStream = {
      key: MAIN_STREAM,
      name: "BePlusLTM",
      deviceId: `${deviceId}-direct`,
      type: "EEG",
      format: "float32",
      nominalRateHz: rateHz,
      // The amplifier does not know which electrode is plugged into which input.
      channels: amplifierChannels((index) => `EEG${index + 1}`),
      timing: { kind: "fitted", ticksPerSample: 1, tickWrap: this.tickWrap() },
      desc: {
        acquisition: { manufacturer: "EB Neuro", model: "BE Plus LTM", serial_number: this.serial },
      },
    };
    const timing = { kind: "follows", key: MAIN_STREAM } as const;
    const markers = markerStream({ key: MARKERS_KEY, deviceId, timing }, rateHz);
    return [eeg, markers].map((stream) => ({ kind: "stream", stream }));
  }
}
