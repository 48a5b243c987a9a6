import { readableByMne } from "./mne-channels.js";
import type { Outlet, Transport } from "./transport.js";
import type { StreamSpec } from "../stream/header.js";
import type { Sink } from "../stream/sink.js";

/** A bridge's LSL outlets, as sinks that can be used at once although opening one takes a moment. */
export class Outlets {
  private readonly opened: Outlet[] = [];
  private readonly work: Promise<unknown>[] = [];

  constructor(
    private readonly transport: Transport,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  openSink(spec: StreamSpec): Sink {
    let outlet: Outlet | undefined;
    const opening = this.transport.createOutlet(readableByMne(spec)).then((created) => {
      this.opened.push((outlet = created));
    }, this.onFailure);
    return {
      // Nobody can be listening to an outlet that is not open yet.
      push: (block) => outlet?.push(block),
      close: () => void this.work.push(opening.then(() => outlet?.close())),
    };
  }

  overflowSamples(): number {
    return this.opened.reduce((total, outlet) => total + (outlet.stats().overflowSamples ?? 0), 0);
  }

  /** Resolves once the sinks that were closed have sent what they held. */
  async drained(): Promise<void> {
    await Promise.all(this.work);
  }
}
