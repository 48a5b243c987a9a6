import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import type { Derivation } from "../processing/derivation.js";
import { noChannelError, planProcessing } from "../processing/plan.js";
import { Processor, type DerivationReport, type DerivedBlock } from "../processing/processor.js";
import { requestedAnalyses, type ProcessingSettings } from "../processing/settings.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { provenanceOf, withProvenance } from "../../core/stream/provenance.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import type { OpenSink, Sink } from "../../core/stream/sink.js";

export interface DerivationSet {
  settings: ProcessingSettings;
  /** The derived streams' names begin with it. Default: the source's. */
  name?: string;
  kitId?: string;
  /** Names that other programs have taken. */
  takenNames?: readonly string[];
}

/** Takes a stream's samples, and publishes what is derived from them. Refuses settings that do not suit it. */
export class DerivedStreams implements Sink {
  readonly warnings: string[];
  private readonly processor: Processor;
  private readonly sinks: Sink[];

  constructor(
    spec: StreamSpec,
    { settings, name = spec.name, kitId, takenNames = [] }: DerivationSet,
    openSink: OpenSink,
  ) {
    const source = { spec, rateHz: spec.nominalRateHz, name };
    const { derivations: planned, unmet, warnings } = planProcessing(source, settings);
    const takenBy = ({ outputs }: Derivation) =>
      outputs.find((output) => takenNames.includes(output.name));
    const derivations = planned.filter((derivation) => !takenBy(derivation));
    const taken = planned.map(takenBy).find(Boolean);
    // Who named no step is served by what is there already, such as a Shimmer bridge's heart rate.
    if (taken && (derivations.length === 0 || !requestedAnalyses(settings).isAutomatic)) {
      throw new UserError(
        `"${taken.name}" is already being published. Use that stream, or choose another ${setting("name")}.`,
      );
    }
    if (unmet.length > 0 || derivations.length === 0)
      throw noChannelError(`"${spec.name}"`, unmet[0]);
    this.warnings = warnings;
    this.processor = new Processor(source, derivations);
    // A kit records the streams that carry its id, so the source's own is not passed on.
    const provenance = { ...provenanceOf(spec), kitId };
    this.sinks = this.processor.outputs.map((output) =>
      openSink(withProvenance(output, provenance)),
    );
  }

  push(block: SampleBlock): void {
    this.send(this.processor.push(block));
  }

  /** Publishes what was waiting for later samples. */
  flush(): void {
    this.send(this.processor.flush());
  }

  close(): void {
    this.flush();
    for (const sink of this.sinks) sink.close();
  }

  report(): DerivationReport[] {
    return this.processor.report();
  }

  private send(blocks: DerivedBlock[]): void {
    for (const block of blocks) this.sinks[block.output]!.push(block);
  }
}
