// A bridge's arrivals, packed into the rows of a stream, so that `retime` can fit them again.
// Each row stands alone, since a recording may begin or end anywhere. docs/retime.md has the layout.

export const ARRIVAL_ROW_CHANNELS = 32;
const ROW_BYTES = 4 * ARRIVAL_ROW_CHANNELS;
/** Enough for any one entry, and for the knot that ends a row. */
const RESERVED_BYTES = 32;
/** Samples after a recording's last row have no arrivals, so a row does not wait to be full. */
const MAX_ROW_SECONDS = 2;
const TIME_UNIT_SECONDS = 1e-5;
const KNOT_UNIT_SECONDS = 1e-6;
const KNOT_UNIT_SAMPLES = 1 / 1024;

const ENTRY = { end: 0, skip: 2, reconnect: 4, knot: 6 };
/** An odd number is an arrival: these bits, below the step in time. */
const ARRIVAL = { mark: 1, hasTickError: 2, hasCount: 4, scale: 8 };

/** Samples that arrived together, and whose ticks rise by the usual step. */
export interface ArrivalRun {
  hostSeconds: number;
  count: number;
  firstTick: number;
}

/** The published sample with this stamp shows this sample of the device. Between knots, interpolate. */
export interface Knot {
  stampSeconds: number;
  sample: number;
}

export type RowEntry =
  | ({ kind: "arrival" } & ArrivalRun)
  | ({ kind: "knot" } & Knot)
  | { kind: "skip"; lostSamples: number }
  | { kind: "reconnect" };

export interface ArrivalRow {
  /** How many samples the device had delivered before. */
  firstSample: number;
  liveUncertaintySeconds: number;
  entries: RowEntry[];
}

// Plain arithmetic, as ticks do not fit in 32 bits.
const unsigned = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);
const signed = (value: number): number => (value % 2 === 1 ? -(value + 1) / 2 : value / 2);

/** Fills one row. Its times count from `stampSeconds`, so they follow when the row is synchronized. */
export class RowWriter {
  private readonly bytes = Buffer.alloc(ROW_BYTES);
  private used = 0;
  private timeUnits = 0;
  private count = 1;
  private nextTick = 0;

  constructor(
    readonly stampSeconds: number,
    private readonly firstSample: number,
    liveUncertaintySeconds: number,
    private readonly tickStep: number,
  ) {
    this.put(firstSample);
    this.put(Math.ceil((liveUncertaintySeconds || 0) / TIME_UNIT_SECONDS));
  }

  isDue(hostSeconds: number): boolean {
    return (
      this.used > ROW_BYTES - RESERVED_BYTES || hostSeconds - this.stampSeconds > MAX_ROW_SECONDS
    );
  }

  add(entry: RowEntry): void {
    if (entry.kind === "arrival") return this.addArrival(entry);
    this.put(ENTRY[entry.kind]);
    if (entry.kind === "skip") this.put(entry.lostSamples);
    if (entry.kind !== "knot") return;
    this.put(unsigned(Math.round((entry.stampSeconds - this.stampSeconds) / KNOT_UNIT_SECONDS)));
    this.put(unsigned(Math.round((entry.sample - this.firstSample) / KNOT_UNIT_SAMPLES)));
  }

  values(): Int32Array {
    return Int32Array.from({ length: ARRIVAL_ROW_CHANNELS }, (_, at) =>
      this.bytes.readInt32LE(4 * at),
    );
  }

  private addArrival({ hostSeconds, count, firstTick }: ArrivalRun): void {
    const timeUnits = Math.round((hostSeconds - this.stampSeconds) / TIME_UNIT_SECONDS);
    const tickError = firstTick - this.nextTick;
    const flags =
      (tickError ? ARRIVAL.hasTickError : 0) + (count === this.count ? 0 : ARRIVAL.hasCount);
    this.put(ARRIVAL.scale * unsigned(timeUnits - this.timeUnits) + flags + ARRIVAL.mark);
    if (tickError) this.put(unsigned(tickError));
    if (count !== this.count) this.put(count);
    this.timeUnits = timeUnits;
    this.count = count;
    this.nextTick = firstTick + count * this.tickStep;
  }

  private put(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.bytes[this.used++] = 128 + (rest % 128);
    this.bytes[this.used++] = rest;
  }
}

export function readRow(
  values: ArrayLike<number>,
  stampSeconds: number,
  tickStep: number,
): ArrivalRow {
  const bytes = Buffer.alloc(ROW_BYTES);
  for (let at = 0; at < ARRIVAL_ROW_CHANNELS; at++) bytes.writeInt32LE(values[at]! | 0, 4 * at);
  let used = 0;
  const take = (): number => {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      byte = bytes[used++] ?? 0;
      value += (byte % 128) * scale;
    }
    return value;
  };
  const [firstSample, liveUncertaintySeconds] = [take(), take() * TIME_UNIT_SECONDS];
  const entries: RowEntry[] = [];
  let [timeUnits, count, nextTick] = [0, 1, 0];
  for (let code = take(); code !== ENTRY.end; code = take()) {
    const flags = code % ARRIVAL.scale;
    if (flags & ARRIVAL.mark) {
      timeUnits += signed((code - flags) / ARRIVAL.scale);
      const firstTick = nextTick + (flags & ARRIVAL.hasTickError ? signed(take()) : 0);
      if (flags & ARRIVAL.hasCount) count = take();
      nextTick = firstTick + count * tickStep;
      entries.push({
        kind: "arrival",
        hostSeconds: stampSeconds + timeUnits * TIME_UNIT_SECONDS,
        count,
        firstTick,
      });
    } else if (code === ENTRY.knot) {
      entries.push({
        kind: "knot",
        stampSeconds: stampSeconds + signed(take()) * KNOT_UNIT_SECONDS,
        sample: firstSample + signed(take()) * KNOT_UNIT_SAMPLES,
      });
    } else if (code === ENTRY.skip) entries.push({ kind: "skip", lostSamples: take() });
    else entries.push({ kind: "reconnect" });
  }
  return { firstSample, liveUncertaintySeconds, entries };
}

/** By how much a row expects the ticks to rise from sample to sample. */
export function tickStepOf(ticksPerSample: number | undefined): number {
  return Math.round(ticksPerSample ?? 0);
}
