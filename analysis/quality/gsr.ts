import type { Channel } from "../../core/stream/channels.js";
import { isInMicrosiemens } from "../../core/stream/units.js";
import { microsiemensAtOne } from "../processing/derive-gsr.js";
import { GSR_RANGE_MICROSIEMENS } from "./limits.js";
import { SpreadSample } from "./spread-sample.js";

/** Follows one channel of skin conductance or resistance, live or stored. */
export class GsrMeter {
  /** Undefined where the unit is not known, so that there is no range to compare with. */
  private readonly toMicrosiemens: ((value: number) => number) | undefined;
  private readonly levels = new SpreadSample();
  private count = 0;
  private inRangeCount = 0;

  constructor(channel: Channel) {
    const atOne = microsiemensAtOne(channel);
    if (atOne) this.toMicrosiemens = (value) => atOne / value;
    else if (isInMicrosiemens(channel)) this.toMicrosiemens = (value) => value;
  }

  add(values: Float64Array): void {
    if (!this.toMicrosiemens) return;
    const { from, to } = GSR_RANGE_MICROSIEMENS;
    for (const value of values) {
      const microsiemens = this.toMicrosiemens(value);
      if (microsiemens >= from && microsiemens <= to) this.inRangeCount++;
      if (Number.isFinite(microsiemens)) this.levels.add(microsiemens);
    }
    this.count += values.length;
  }

  result(): { inRangeShare: number | null; medianMicrosiemens: number | null } {
    return {
      inRangeShare: this.count > 0 ? this.inRangeCount / this.count : null,
      medianMicrosiemens: this.levels.quantile(0.5),
    };
  }
}
