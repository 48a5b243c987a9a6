import { setting } from "../../../core/setting-names.js";
import { MAIN_STREAM, type Decoder, type DeviceEvent } from "../../runtime/device.js";
import { gazeChannels, gazeValues, type GazeSample } from "./gaze.js";
import { HIGHEST_RATE_HZ, type SmiSettings } from "./settings.js";
import {
  AGE_BYTES,
  LANE,
  SAMPLE_BYTES,
  SYSTEM_INFO_BYTES,
  parseSampleStruct,
  parseSystemInfo,
  type LibraryRoute,
  type TrackerInfo,
} from "./structs.js";
import { parseSample, wordsOf } from "./text-protocol.js";

const SAMPLES_TO_MEASURE_RATE = 30;
const USUAL_RATES_HZ = [30, 50, 60, 120, 200, 240, 250, 350, 500, 1000, 1250];
const MISFITS_WORTH_A_NOTICE = 30;

/**
 * The rate that these times show, whatever their gaps. 0 if they show none. `core/sampling` must
 * allow for bursts, which a tracker's own times never have, and so needs more samples.
 */
function measureRateHz(microseconds: readonly number[]): number {
  const steps = microseconds.slice(1).map((time, index) => time - microseconds[index]!);
  const middle = steps.toSorted((a, b) => a - b)[steps.length >> 1]!;
  const regular = steps.filter((step) => step > 0 && step <= 1.5 * middle);
  const rateHz = (1e6 * regular.length) / regular.reduce((sum, step) => sum + step, 0) || 0;
  const offBy = (usualHz: number): number => Math.abs(rateHz / usualHz - 1);
  const nearestHz = USUAL_RATES_HZ.toSorted((a, b) => offBy(a) - offBy(b))[0]!;
  return offBy(nearestHz) < 0.05 ? nearestHz : Math.round(rateHz);
}

/** Takes whole datagrams or whole structs. Its replies are the first words of the server's lines. */
export class SmiDecoder implements Decoder {
  private readonly tokens: string[];
  private info: TrackerInfo = { rateHz: 0, diameterUnit: "pixels" };
  private isDeclared = false;
  /** Kept until the rate is known. */
  private held: GazeSample[] = [];
  private misfitsInARow = 0;

  constructor(private readonly settings: SmiSettings) {
    this.tokens = wordsOf(settings.format);
  }

  feed(bytes: Uint8Array, lane: number): DeviceEvent[] {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    // By the lane, not by this system's default route: a capture may come from another system.
    const route = this.settings.route === "mygaze-api" ? "mygaze-api" : "iviewx-api";
    if (lane !== LANE.datagram) return this.readStruct(buffer, lane, route);
    const events: DeviceEvent[] = [];
    for (const line of buffer.toString("latin1").match(/[^\n]+\n?/g) ?? [])
      events.push(...this.readLine(line));
    return events;
  }

  private readStruct(bytes: Buffer, lane: number, route: LibraryRoute): DeviceEvent[] {
    if (lane === LANE.systemInfo && bytes.length === SYSTEM_INFO_BYTES) {
      this.info = parseSystemInfo(bytes, route);
      return this.declare(this.info.rateHz);
    }
    if (lane !== LANE.sample || bytes.length !== SAMPLE_BYTES[route] + AGE_BYTES)
      return [{ kind: "discarded", byteCount: bytes.length }];
    return this.publish(parseSampleStruct(bytes, route), bytes.readDoubleLE(SAMPLE_BYTES[route]));
  }

  private readLine(line: string): DeviceEvent[] {
    const fields = wordsOf(line);
    const word = fields.shift();
    if (word === undefined) return [];
    const discarded: DeviceEvent = { kind: "discarded", byteCount: line.length };
    if (!/^ET_[A-Z]{3}$/.test(word)) return [discarded];
    const reply: DeviceEvent = { kind: "reply", reply: word };
    if (word === "ET_SRT") {
      const trackerHz = Number(fields[0]);
      return [...this.declare(Math.min(trackerHz, this.settings.rateHz ?? trackerHz)), reply];
    }
    if (word !== "ET_SPL") return [reply];
    const sample = parseSample(fields, this.tokens, this.settings.pupilScale);
    this.misfitsInARow = sample ? 0 : this.misfitsInARow + 1;
    if (sample) return [...this.publish(sample), reply];
    if (this.misfitsInARow !== MISFITS_WORTH_A_NOTICE) return [discarded, reply];
    const message =
      `The server's samples do not match "${this.settings.format}": ` +
      `they look like ${JSON.stringify(line.trim().slice(0, 160))}. Set ` +
      `${setting("format")} to the fields that it has.`;
    return [discarded, { kind: "notice", message }, reply];
  }

  private publish(sample: GazeSample, ageSeconds?: number): DeviceEvent[] {
    this.held.push(sample);
    const ticks = this.held.map((each) => each.trackerMicroseconds);
    const mayMeasure = !this.isDeclared && ticks.length >= SAMPLES_TO_MEASURE_RATE;
    const events = mayMeasure ? this.declare(measureRateHz(ticks)) : [];
    if (!this.isDeclared && !mayMeasure) return [{ kind: "alive" }];
    const values = gazeValues(this.held, this.settings.swapEyes);
    this.held = [];
    if (!this.isDeclared)
      throw new Error(
        "No sampling rate can be found from the tracker's time stamps. Restart its server.",
      );
    events.push({ kind: "samples", key: MAIN_STREAM, values, ticks, ageSeconds });
    return events;
  }

  private declare(rateHz: number): DeviceEvent[] {
    if (this.isDeclared || !(rateHz >= 1 && rateHz <= HIGHEST_RATE_HZ)) return [];
    this.isDeclared = true;
    const { host = "local", serverPort } = this.settings;
    const stream = {
      key: MAIN_STREAM,
      name: "iViewX",
      type: "Gaze",
      format: "float32",
      nominalRateHz: rateHz,
      channels: gazeChannels(this.info.diameterUnit),
      deviceId: `${host}-${serverPort}`,
      timing: { kind: "fitted", ticksPerSample: 1e6 / rateHz },
      desc: { acquisition: { manufacturer: "SMI", model: this.info.model } },
    } as const;
    return [{ kind: "stream", stream }];
  }
}
