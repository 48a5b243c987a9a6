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

  constructor(private readonly options: CompensatorOptions) {
    this.compensator = createCompensator(options);
    this.tally = new ArrivalTally(options.clock.nominalRateHz);
  }

  stamp({ values, ticks }: SamplesEvent, hostSeconds: number): SampleBlock {
    const sampleCount = values.length / this.options.channels.length;
    const block = this.compensator.push(
      { hostSeconds, sampleCount, ticks },
      values as NumberValues,
    );
    this.tally.add(hostSeconds, sampleCount, block.stampsSeconds);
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
