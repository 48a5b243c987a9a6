import type { NumberValues, SampleBlock } from "../../core/stream/samples.js";
import { createCompensator } from "../../core/timing/compensator.js";
import type {
  CompensationMode,
  CompensationReport,
  Compensator,
  CompensatorOptions,
} from "../../core/timing/types.js";
import { ArrivalTally, type ArrivalFigures } from "./arrival-figures.js";
import type { SamplesEvent } from "./device.js";

export interface TimingStatus extends CompensationReport, ArrivalFigures {
  nominalRateHz: number;
  compensation: CompensationMode;
}

/** The compensation of one stream, and the figures that it yields. */
export class FittedTiming {
  readonly compensator: Compensator;
  private readonly tally: ArrivalTally;
  private lostSamples = 0;

  constructor(private readonly options: CompensatorOptions) {
    this.compensator = createCompensator(options);
    this.tally = new ArrivalTally(options.clock.nominalRateHz);
  }

  stamp({ values, ticks, ageSeconds = 0 }: SamplesEvent, receivedSeconds: number): SampleBlock {
    const hostSeconds = receivedSeconds - ageSeconds;
    const sampleCount = values.length / this.options.channels.length;
    const block = this.compensator.push(
      { hostSeconds, sampleCount, ticks },
      values as NumberValues,
    );
    const { lostSamples } = this.compensator.report();
    this.tally.skip(lostSamples - this.lostSamples);
    this.lostSamples = lostSamples;
    this.tally.add(receivedSeconds, sampleCount, block.stampsSeconds);
    return block;
  }

  reconnect(): void {
    this.compensator.reconnect();
    this.tally.reconnect();
  }

  status(): TimingStatus {
    return {
      nominalRateHz: this.options.clock.nominalRateHz,
      compensation: this.options.mode,
      ...this.compensator.report(),
      ...this.tally.figures(),
    };
  }
}
