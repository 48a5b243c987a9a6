import { median } from "../../core/statistics.js";

/** The figures by which AfDaq (Chand and Khosla, 2022) judges a recording. */
export interface ArrivalFigures {
  recordedRateHz: number;
  /** Samples got over samples expected at the nominal rate. */
  qualityPercent: number;
  /** Mean absolute distance from the ideal grid, had samples been stamped on arrival. */
  arrivalErrorMs: number;
  /** The same for the stamps that were published. */
  stampErrorMs: number;
}

const ANCHOR_SECONDS = 3;

/**
 * The ideal grid runs at the nominal rate. It is laid through the middle of the first seconds'
 * times, since on the very first it would pass that one time's error on to all others.
 */
class GridError {
  private firstOffsetsSeconds: number[] = [];
  private anchorSeconds: number | undefined;
  private index = 0;
  private count = 0;
  private sumSeconds = 0;

  constructor(private readonly nominalRateHz: number) {}

  add(seconds: number): void {
    const offsetSeconds = seconds - this.index++ / this.nominalRateHz;
    this.count++;
    if (this.anchorSeconds !== undefined) {
      this.sumSeconds += Math.abs(offsetSeconds - this.anchorSeconds);
    } else if (
      this.firstOffsetsSeconds.push(offsetSeconds) >=
      ANCHOR_SECONDS * this.nominalRateHz
    ) {
      this.anchorSeconds = median(this.firstOffsetsSeconds);
      this.settleFirst();
    }
  }

  skip(sampleCount: number): void {
    this.index += sampleCount;
  }

  restart(): void {
    this.settleFirst();
    this.anchorSeconds = undefined;
    this.index = 0;
  }

  meanMs(): number {
    return (1000 * (this.sumSeconds + this.sumOfFirstSeconds())) / this.count;
  }

  private settleFirst(): void {
    this.sumSeconds += this.sumOfFirstSeconds();
    this.firstOffsetsSeconds = [];
  }

  private sumOfFirstSeconds(): number {
    const middleSeconds = median(this.firstOffsetsSeconds);
    return this.firstOffsetsSeconds.reduce(
      (sum, offset) => sum + Math.abs(offset - middleSeconds),
      0,
    );
  }
}

interface Mark {
  sampleCount: number;
  stampSeconds: number;
}

export class ArrivalTally {
  private readonly arrivalError: GridError;
  private readonly stampError: GridError;
  private sampleCount = 0;
  private first: Mark | undefined;
  private settled: Mark | undefined;
  private last: Mark = { sampleCount: 0, stampSeconds: NaN };

  constructor(private readonly nominalRateHz: number) {
    this.arrivalError = new GridError(nominalRateHz);
    this.stampError = new GridError(nominalRateHz);
  }

  add(hostSeconds: number, arrivedCount: number, stampsSeconds: Float64Array): void {
    for (let sample = 0; sample < arrivedCount; sample++) this.arrivalError.add(hostSeconds);
    for (const seconds of stampsSeconds) this.stampError.add(seconds);
    this.sampleCount += arrivedCount;
    if (stampsSeconds.length === 0) return;
    this.last = { sampleCount: this.sampleCount, stampSeconds: stampsSeconds.at(-1)! };
    this.first ??= this.last;
    if (this.sampleCount >= this.nominalRateHz) this.settled ??= this.last;
  }

  /** Loss lowers rate and quality, but is no timing error. */
  skip(lostSamples: number): void {
    this.arrivalError.skip(lostSamples);
    this.stampError.skip(lostSamples);
  }

  reconnect(): void {
    this.arrivalError.restart();
    this.stampError.restart();
  }

  figures(): ArrivalFigures {
    // The first second's stamps are the least certain, so it is left out once there is more.
    const from =
      (this.sampleCount >= 2 * this.nominalRateHz ? this.settled : this.first) ?? this.last;
    const recordedRateHz =
      (this.last.sampleCount - from.sampleCount) / (this.last.stampSeconds - from.stampSeconds);
    return {
      recordedRateHz,
      qualityPercent: (100 * recordedRateHz) / this.nominalRateHz,
      arrivalErrorMs: this.arrivalError.meanMs(),
      stampErrorMs: this.stampError.meanMs(),
    };
  }
}
