import type { NumberValues, SampleBlock } from "../../core/stream/samples.js";
import { createTracedCompensator } from "../../core/timing/compensator.js";
import type {
  CompensationMode,
  CompensationReport,
  Compensator,
  CompensatorOptions,
} from "../../core/timing/types.js";
import { ArrivalTally, type ArrivalFigures } from "./arrival-figures.js";
import { ArrivalRecord } from "./arrival-record.js";
import type { SamplesEvent } from "./device.js";

export interface TimingStatus extends CompensationReport, ArrivalFigures {
  nominalRateHz: number;
  compensation: CompensationMode;
}

/** The compensation of one stream, and the figures that it yields. */
export class FittedTiming {
  readonly compensator: Compensator;
  readonly record: ArrivalRecord | undefined;
  private readonly tally: ArrivalTally;
  private lostSamples = 0;

  constructor(
    private readonly options: CompensatorOptions,
    keepsArrivals = false,
  ) {
    if (keepsArrivals)
      this.record = new ArrivalRecord(options, () => this.compensator.report().uncertaintySeconds);
    this.compensator = createTracedCompensator(options, (seconds, index) =>
      this.record?.published(seconds, index),
    );
    this.tally = new ArrivalTally(options.clock.nominalRateHz);
  }

  stamp({ values, ticks, ageSeconds = 0 }: SamplesEvent, receivedSeconds: number): SampleBlock {
    const hostSeconds = receivedSeconds - ageSeconds;
    const sampleCount = values.length / this.options.channels.length;
    const arrival = { hostSeconds, sampleCount, ticks };
    this.record?.arrived(arrival);
    const block = this.compensator.push(arrival, values as NumberValues);
    const { lostSamples } = this.compensator.report();
    this.tally.skip(lostSamples - this.lostSamples);
    this.lostSamples = lostSamples;
    this.tally.add(receivedSeconds, sampleCount, block.stampsSeconds);
    return block;
  }

  skip(lostSamples: number): void {
    this.record?.add({ kind: "skip", lostSamples });
    this.compensator.skip(lostSamples);
  }

  reconnect(): void {
    this.record?.add({ kind: "reconnect" });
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
