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

/** The ideal grid runs at the nominal rate from the first time that it is given. */
class GridError {
  private startSeconds: number | undefined;
  private index = 0;
  private count = 0;
  private sumSeconds = 0;

  constructor(private readonly nominalRateHz: number) {}

  add(seconds: number): void {
    this.startSeconds ??= seconds;
    this.sumSeconds += Math.abs(seconds - this.startSeconds - this.index++ / this.nominalRateHz);
    this.count++;
  }

  restart(): void {
    this.startSeconds = undefined;
    this.index = 0;
  }

  meanMs(): number {
    return (1000 * this.sumSeconds) / this.count;
  }
}

export class ArrivalTally {
  private readonly arrivalError: GridError;
  private readonly stampError: GridError;
  private sampleCount = 0;
  private firstStampSeconds: number | undefined;
  private lastStampSeconds = NaN;

  constructor(private readonly nominalRateHz: number) {
    this.arrivalError = new GridError(nominalRateHz);
    this.stampError = new GridError(nominalRateHz);
  }

  add(hostSeconds: number, arrivedCount: number, stampsSeconds: Float64Array): void {
    for (let sample = 0; sample < arrivedCount; sample++) this.arrivalError.add(hostSeconds);
    for (const seconds of stampsSeconds) this.stampError.add(seconds);
    this.sampleCount += arrivedCount;
    this.firstStampSeconds ??= stampsSeconds[0];
    this.lastStampSeconds = stampsSeconds.at(-1) ?? this.lastStampSeconds;
  }

  /** An outage lowers rate and quality, but is no timing error. */
  reconnect(): void {
    this.arrivalError.restart();
    this.stampError.restart();
  }

  figures(): ArrivalFigures {
    const recordedRateHz =
      (this.sampleCount - 1) / (this.lastStampSeconds - (this.firstStampSeconds ?? NaN));
    return {
      recordedRateHz,
      qualityPercent: (100 * recordedRateHz) / this.nominalRateHz,
      arrivalErrorMs: this.arrivalError.meanMs(),
      stampErrorMs: this.stampError.meanMs(),
    };
  }
}
