import { MAIN_STREAM, type Decoder, type DeviceEvent } from "../../runtime/device.js";
import {
  EMULATED_SKETCH,
  FirmataReader,
  MESSAGE_BYTES,
  MODE,
  bitOf,
  portOf,
  type BoardMessage,
} from "./firmata.js";
import type { Scale, Scaling } from "./scaling.js";
import {
  intervalMsOf,
  recordedPins,
  reportedChannels,
  type ArduinoSettings,
  type Pin,
} from "./settings.js";
import { EDGE_LANE, decodeEdgeNote, edgeStream } from "./wave.js";

type Report = Extract<BoardMessage, { kind: "analog" | "digital" }>;

/** On this lane the bridge says that its set-up is over, if the board does not. */
export const READY_LANE = 2;

// More junk than this is likelier to be noise than damaged reports, and tells nothing about time.
const MAX_DAMAGED_REPORTS = 3;

/**
 * A board sends its analog channels in the order of their pins, with no mark between rounds. Each whole round
 * is a sample, in which digital pins have their last reported level.
 *
 * Sampling starts at the answer to a pin-state query, which the bridge sends last in its set-up:
 * reports before that belong to an older set-up, or were sent at once and out of step.
 */
export class FirmataDecoder implements Decoder {
  private readonly reader = new FirmataReader();
  private readonly pins: Pin[];
  private readonly order: number[];
  private readonly scaling: Scaling;
  private readonly events: DeviceEvent[] = [];
  private readonly values: number[] = [];
  private readonly bitsOfPort = new Map<number, number>();
  private readonly round = new Map<number, number>();
  private lastPlace = -1;
  private countLimit = 2 ** 14;
  private isSampling = false;
  private emulated: true | undefined;
  private junkInARow = 0;
  private discardedBytes = 0;
  /** A report that came after junk counts only once a sound message follows it. */
  private doubtful: Report | undefined;

  constructor(
    private readonly settings: ArduinoSettings,
    scale: Scale,
  ) {
    this.pins = recordedPins(settings);
    this.order = reportedChannels(this.pins);
    this.scaling = scale(
      this.pins.map(({ name: label, isAnalog }) =>
        isAnalog
          ? { label, type: "Misc", unit: "counts" }
          : { label, type: "Flag", unit: "binary" },
      ),
    );
  }

  feed(bytes: Uint8Array, lane: number): DeviceEvent[] {
    if (lane === EDGE_LANE) return [decodeEdgeNote(bytes)];
    if (lane !== READY_LANE) for (const message of this.reader.read(bytes)) this.take(message);
    else if (!this.isSampling) this.start();
    this.flush();
    if (this.discardedBytes > 0)
      this.events.push({ kind: "discarded", byteCount: this.discardedBytes });
    this.discardedBytes = 0;
    return this.events.splice(0);
  }

  private take(message: BoardMessage): void {
    if (message.kind === "junk") return this.discard(message.byteCount);
    if (message.kind !== "analog" && message.kind !== "digital") return this.takeAnswer(message);
    if (!this.isSampling) {
      if (message.kind === "digital") this.takeReport(message);
      return;
    }
    if (!this.isExpected(message)) return this.discard(MESSAGE_BYTES);
    if (this.doubtful) this.endDoubt(this.doubtful);
    if (this.junkInARow > 0) this.doubtful = message;
    else this.takeReport(message);
  }

  private endDoubt(report: Report): void {
    // With several channels a damaged report shows as a broken round. A lone one leaves only junk.
    const reportCount = Math.round(this.junkInARow / MESSAGE_BYTES);
    if (this.order.length === 1 && reportCount <= MAX_DAMAGED_REPORTS) this.lose(reportCount);
    this.junkInARow = 0;
    this.doubtful = undefined;
    this.takeReport(report);
  }

  private discard(junkBytes: number): void {
    const byteCount = junkBytes + (this.doubtful ? MESSAGE_BYTES : 0);
    this.doubtful = undefined;
    this.discardedBytes += byteCount;
    if (this.isSampling) this.junkInARow += byteCount;
  }

  private isExpected(report: Report): boolean {
    if (report.kind === "analog")
      return this.order.includes(report.channel) && report.value < this.countLimit;
    return this.pins.some((pin) => !pin.isAnalog && portOf(pin.number) === report.port);
  }

  private takeAnswer(message: BoardMessage): void {
    if (message.kind === "text")
      this.events.push({ kind: "notice", message: `The board says: ${message.text}` });
    if (message.kind === "capabilities") {
      const bits = message.capabilities.map((modes) => modes.get(MODE.analog) ?? 0);
      if (!this.isSampling) this.countLimit = 2 ** Math.max(1, ...bits);
    }
    // On most boards that is the channels' own order. On a Teensy 2 it is the reverse.
    if (message.kind === "mapping" && !this.isSampling) {
      const pinOf = (channel: number): number => message.channelOfPin.indexOf(channel);
      this.order.sort((first, second) => pinOf(first) - pinOf(second));
    }
    if (message.kind === "firmware" && message.name.startsWith(EMULATED_SKETCH))
      this.emulated = true;
    if (message.kind === "pinState" && !this.isSampling) this.start();
    // Three bytes of noise can look like this one, and nothing needs it.
    if (message.kind === "version" && this.isSampling) return this.discard(MESSAGE_BYTES);
    this.events.push({ kind: "reply", reply: message });
  }

  private start(): void {
    this.isSampling = true;
    const nominalRateHz = 1000 / intervalMsOf(this.settings);
    const { emulated } = this;
    const stream = { ...this.scaling.stream, emulated };
    this.events.push({
      kind: "stream",
      stream: { ...stream, format: "float32", nominalRateHz, timing: { kind: "fitted" } },
    });
    if (this.settings.wavePin)
      this.events.push({ kind: "stream", stream: { ...edgeStream(stream.deviceId), emulated } });
  }

  private takeReport(report: Report): void {
    if (report.kind === "digital") return void this.bitsOfPort.set(report.port, report.bits);
    const place = this.order.indexOf(report.channel);
    if (place <= this.lastPlace) this.endRound();
    this.round.set(report.channel, report.value);
    this.lastPlace = place;
    if (report.channel === this.order.at(-1)) this.endRound();
  }

  private endRound(): void {
    if (this.round.size < this.order.length) this.lose(1);
    else this.values.push(...this.scaling.apply(this.pins.map((pin) => this.readingOf(pin))));
    this.round.clear();
    this.lastPlace = -1;
  }

  private readingOf({ isAnalog, number }: Pin): number {
    if (isAnalog) return this.round.get(number)!;
    const bits = this.bitsOfPort.get(portOf(number));
    return bits === undefined ? NaN : Math.sign(bits & bitOf(number));
  }

  private lose(sampleCount: number): void {
    if (sampleCount === 0) return;
    this.flush();
    this.events.push({ kind: "lost", key: MAIN_STREAM, sampleCount });
  }

  private flush(): void {
    if (this.values.length === 0) return;
    const values = new Float32Array(this.values.splice(0));
    this.events.push({ kind: "samples", key: MAIN_STREAM, values });
  }
}
