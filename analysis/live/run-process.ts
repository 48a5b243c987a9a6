import { untilAborted, type Cancel } from "../../core/clock.js";
import { UserError, messageOf } from "../../core/errors.js";
import type { Inlet, Transport } from "../../core/lsl/transport.js";
import type { DerivationReport } from "../processing/processor.js";
import type { StreamHeader } from "../../core/stream/header.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import { Outlets } from "../../core/lsl/outlets.js";
import { ClockFollower } from "./clock-follower.js";
import { DerivedStreams, type DerivationSet } from "./derived-streams.js";
import { findDerived, findSource, type SourceChoice } from "./find-source.js";

export type ProcessOptions = SourceChoice & DerivationSet;

export interface ProcessStatus {
  state: "connecting" | "streaming" | "reconnecting" | "stopped";
  /** Why it is not streaming, if that is known. */
  problem?: string;
  derived: DerivationReport[];
  /** Dropped because this process, or a consumer of its streams, fell too far behind. */
  overflowSamples: number;
}

export interface ProcessContext {
  transport: Transport;
  signal: AbortSignal;
  onNotice: (message: string) => void;
}

const BATCH_SECONDS = 0.02;
/** Samples wait this long for the first measurement of the sender's clock. */
const CLOCK_PATIENCE_SECONDS = 5;

/** Reads one LSL stream, and publishes what is derived from it on this host's clock, until it is stopped. */
export class LiveProcess {
  /** Resolves when it has stopped, and rejects on a fault that only the user can mend. */
  readonly ended: Promise<void>;
  private readonly failing = new AbortController();
  private readonly outlets: Outlets;
  private state: ProcessStatus["state"] = "connecting";
  private problem: string | undefined;
  private inlet: Inlet | undefined;
  private derived: DerivedStreams | undefined;
  private takenNames: string[] = [];
  private follower = new ClockFollower();
  private sourceUid: string | undefined;
  /** Set while the sender's clock is awaited. */
  private unsynchronized: SampleBlock[] | undefined;
  private cancelPatience: Cancel | undefined;

  constructor(
    private readonly options: ProcessOptions,
    private readonly context: ProcessContext,
  ) {
    this.outlets = new Outlets(context.transport, (error) =>
      this.failing.abort(new UserError(`Cannot publish on LSL: ${messageOf(error)}`)),
    );
    this.ended = this.run().finally(() => (this.state = "stopped"));
  }

  status(): ProcessStatus {
    const { state, problem } = this;
    const overflowSamples =
      this.outlets.overflowSamples() + (this.inlet?.stats().overflowSamples ?? 0);
    return { state, problem, derived: this.derived?.report() ?? [], overflowSamples };
  }

  private async run(): Promise<void> {
    const { transport, signal } = this.context;
    const source = await findSource(transport, this.options, signal);
    if (!source) return;
    this.takenNames = await findDerived(transport, source, this.options.kitId, signal);
    const cancelDeadline = transport.clock.after(this.options.timeoutSeconds, () => {
      if (this.derived) return;
      const cause = `"${source.header.name}" was found, but a data connection cannot be opened`;
      this.failing.abort(new UserError(`${cause}. Check firewalls and VPNs.`));
    });
    this.inlet = transport.openInlet(
      source,
      {
        onConnected: (header) => this.guarded(() => this.connected(header)),
        onSamples: (samples) => this.guarded(() => this.receive(samples.decode())),
        onClockOffset: (offset) => {
          this.follower.add(offset);
          this.guarded(() => this.release());
        },
        onLost: (reason) => this.guarded(() => this.lost(reason)),
        onOverflow: (count) =>
          this.context.onNotice(`${count} samples were lost, because this computer is too slow.`),
      },
      { batchSeconds: BATCH_SECONDS },
    );
    await untilAborted(AbortSignal.any([signal, this.failing.signal]));
    cancelDeadline();
    await this.inlet.close();
    this.release();
    this.derived?.close();
    await this.outlets.drained();
    this.failing.signal.throwIfAborted();
  }

  private guarded(work: () => void): void {
    try {
      if (!this.failing.signal.aborted) work();
    } catch (error) {
      this.failing.abort(error);
    }
  }

  private connected(header: StreamHeader): void {
    const { transport, onNotice } = this.context;
    if (this.derived) onNotice(`"${header.name}" is back.`);
    else this.derived = this.begin(header);
    [this.state, this.problem] = ["streaming", undefined];
    if (header.uid === this.sourceUid) return;
    // Another outlet may be on another clock.
    this.release();
    this.derived.flush();
    [this.sourceUid, this.follower, this.unsynchronized] = [header.uid, new ClockFollower(), []];
    this.cancelPatience = transport.clock.after(CLOCK_PATIENCE_SECONDS, () => {
      onNotice(
        `The clock of "${header.name}" does not answer, so its time stamps are passed on unchanged and may not be aligned with other streams. Allow UDP in its firewall.`,
      );
      this.guarded(() => this.release());
    });
  }

  private begin(header: StreamHeader): DerivedStreams {
    const deriving = { ...this.options, takenNames: this.takenNames };
    const derived = new DerivedStreams(header, deriving, (spec) => this.outlets.openSink(spec));
    for (const { streams, description } of derived.report()) {
      const names = streams.map(({ name }) => `"${name}"`).join(" and ");
      this.context.onNotice(`Streaming ${names}. ${description}.`);
    }
    derived.warnings.forEach((warning) => this.context.onNotice(warning));
    return derived;
  }

  private receive(block: SampleBlock): void {
    if (this.unsynchronized) this.unsynchronized.push(block);
    else this.derived?.push({ ...block, stampsSeconds: this.follower.toHost(block.stampsSeconds) });
  }

  private release(): void {
    const waiting = this.unsynchronized ?? [];
    this.cancelPatience?.();
    this.unsynchronized = undefined;
    for (const block of waiting) this.receive(block);
  }

  private lost(reason: string): void {
    this.problem = `"${this.options.stream}" is lost: ${reason}.`;
    this.context.onNotice(`${this.problem} Waiting for it to return.`);
    if (!this.derived) return;
    this.state = "reconnecting";
    this.release();
    this.derived.flush();
  }
}
