import { describeArrivals } from "../../core/stream/arrivals-stream.js";
import { TIMING_TYPE } from "../../core/stream/stream-kinds.js";
import {
  ARRIVAL_ROW_CHANNELS,
  RowWriter,
  tickStepOf,
  type Knot,
  type RowEntry,
} from "../../core/timing/arrival-rows.js";
import type { Arrival, CompensatorOptions, DeviceClock } from "../../core/timing/types.js";
import type { DeviceStream, SamplesEvent } from "./device.js";

export const ARRIVALS_STREAM = "arrivals";
/** Only `resample` publishes what lies between two samples. Elsewhere a reader rounds. */
const KNOT_TOLERANCE_SAMPLES = { between: 0.002, whole: 0.2 };

export function arrivalsStream(
  deviceId: string,
  clock: Omit<DeviceClock, "nominalRateHz">,
): DeviceStream {
  return {
    key: ARRIVALS_STREAM,
    type: TIMING_TYPE,
    format: "int32",
    nominalRateHz: 0,
    channels: Array.from({ length: ARRIVAL_ROW_CHANNELS }, (_, at) => ({ label: `Packed${at}` })),
    deviceId,
    timing: { kind: "stamped" },
    desc: describeArrivals(clock),
  };
}

/** Keeps all that the clock fit was told, and which device sample each published one shows. */
export class ArrivalRecord {
  private readonly tickStep: number;
  private readonly toleranceSamples: number;
  private readonly finished: SamplesEvent[] = [];
  private row: RowWriter | undefined;
  private samples = 0;
  private hostSeconds = NaN;
  /** Ticks that are not whole do not fit a row, and then nothing more is kept. */
  private isUsable = true;
  /** The last knot, the newest sample, and the slopes from that knot that pass near all since. */
  private knot: Knot | undefined;
  private readonly newest: Knot = { stampSeconds: NaN, sample: NaN };
  private lowestSlope = -Infinity;
  private highestSlope = Infinity;

  constructor(
    private readonly options: CompensatorOptions,
    private readonly liveUncertaintySeconds: () => number,
  ) {
    this.tickStep = tickStepOf(options.clock.ticksPerSample);
    this.toleranceSamples =
      KNOT_TOLERANCE_SAMPLES[options.mode === "resample" ? "between" : "whole"];
  }

  arrived({ hostSeconds, sampleCount, ticks }: Arrival): void {
    this.hostSeconds = hostSeconds;
    const counted = this.options.clock.ticksPerSample === undefined ? undefined : ticks;
    for (let first = 0, end: number; first < sampleCount; first = end) {
      const firstTick = counted?.[first] ?? 0;
      end = counted ? first + 1 : sampleCount;
      while (end < sampleCount && counted![end] === counted![end - 1]! + this.tickStep) end++;
      this.isUsable &&= Number.isSafeInteger(2 * firstTick) && Number.isInteger(firstTick);
      this.add({ kind: "arrival", hostSeconds, count: end - first, firstTick });
      this.samples += end - first;
    }
  }

  /** `stampSeconds` is before the latency is taken off, as a row's own stamp is. */
  published(stampSeconds: number, sample: number): void {
    if (this.knot) {
      const slope = (sample - this.knot.sample) / (stampSeconds - this.knot.stampSeconds);
      if (!(slope >= this.lowestSlope && slope <= this.highestSlope)) {
        this.makeRoom();
        this.addKnot();
      }
    }
    this.newest.stampSeconds = stampSeconds;
    this.newest.sample = sample;
    if (!this.knot) return this.addKnot();
    const [samples, seconds] = [sample - this.knot.sample, stampSeconds - this.knot.stampSeconds];
    this.lowestSlope = Math.max(this.lowestSlope, (samples - this.toleranceSamples) / seconds);
    this.highestSlope = Math.min(this.highestSlope, (samples + this.toleranceSamples) / seconds);
  }

  add(entry: RowEntry): void {
    // Before the first arrival, the fit takes no notice of a loss or a reconnection either.
    if (Number.isNaN(this.hostSeconds)) return;
    this.makeRoom();
    this.row?.add(entry);
  }

  finishRow(): void {
    const { row } = this;
    if (!row) return;
    this.addKnot();
    this.row = undefined;
    const stampsSeconds = Float64Array.of(row.stampSeconds);
    if (this.isUsable)
      this.finished.push({
        kind: "samples",
        key: ARRIVALS_STREAM,
        values: row.values(),
        stampsSeconds,
      });
  }

  takeRows(): SamplesEvent[] {
    return this.finished.splice(0);
  }

  private makeRoom(): void {
    if (!this.isUsable || this.row?.isDue(this.hostSeconds)) this.finishRow();
    if (this.isUsable)
      this.row ??= new RowWriter(
        this.hostSeconds,
        this.samples,
        this.liveUncertaintySeconds(),
        this.tickStep,
      );
  }

  private addKnot(): void {
    const { newest } = this;
    if (Number.isNaN(newest.sample) || newest.stampSeconds === this.knot?.stampSeconds) return;
    this.knot = { ...newest };
    this.row?.add({ kind: "knot", ...newest });
    this.lowestSlope = -Infinity;
    this.highestSlope = Infinity;
  }
}
