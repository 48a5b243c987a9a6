import { messageOf } from "../../core/errors.js";
import { packSamples } from "../../core/formats/xdf/packing.js";
import type { FoundStream, Inlet, ReceivedSamples } from "../../core/lsl/transport.js";
import type { StreamHeader } from "../../core/stream/header.js";
import type { Store } from "../storage/store.js";
import type { Notice, RecorderOptions } from "../types.js";
import { StreamHealth } from "./health.js";
import { MAX_CHUNK_VALUES, Reinterleaver } from "./reinterleave.js";
import { storedHeader } from "./stored-header.js";

/** With the write that follows, well inside the 0.25 s that a crash may cost. */
export const BATCH_SECONDS = 0.125;

export interface TrackContext {
  options: RecorderOptions;
  store: Store;
  notify: (notice: Notice) => void;
  /** Samples are lost, but the recording goes on. */
  onProblem(text: string): void;
  /** Whether another track records the outlet with this uid. */
  isTaken(uid: string, asker: Track): boolean;
  onConnected(track: Track): void;
  onSamples(track: Track, samples: ReceivedSamples): void;
}

/** One stream of the file, which follows its source through outages and restarts. */
export class Track {
  readonly health: StreamHealth;
  readonly uids = new Set<string>();
  readonly foundSeconds: number;
  header: StreamHeader;
  hasConnected = false;
  /** It has been handed a new outlet, and is connecting to it. */
  isMoving = false;
  private wasUnreadable = false;
  private inlet: Inlet | undefined;
  private reinterleaver: Reinterleaver | undefined;

  constructor(
    readonly id: number,
    found: FoundStream,
    private readonly context: TrackContext,
  ) {
    const { transport, watchdog } = context.options;
    this.header = found.header;
    this.uids.add(found.header.uid);
    this.foundSeconds = transport.clock.nowSeconds();
    this.health = new StreamHealth(found.header, transport.clock, context.notify, watchdog);
    this.follow(found);
  }

  /** Does nothing while it has an inlet. */
  follow(found: FoundStream): void {
    if (this.inlet) return;
    const { store, options } = this.context;
    // Whatever one sender provokes ends with its own stream.
    const guarded =
      <Values extends unknown[]>(handle: (...values: Values) => void) =>
      (...values: Values): void => {
        try {
          if (this.inlet === inlet) handle(...values);
        } catch (error) {
          this.unreadable(messageOf(error));
          this.drop(messageOf(error));
        }
      };
    const inlet: Inlet = options.transport.openInlet(
      found,
      {
        onConnected: guarded((header) => this.connected(header)),
        onSamples: guarded((samples) => this.received(samples)),
        onClockOffset: guarded((offset) => {
          this.health.measured(offset);
          if (this.hasConnected) store.addClockOffset(this.id, offset);
        }),
        onLost: guarded((reason, isUnanswered) => this.lost(reason, isUnanswered)),
        onUnreadable: guarded((reason) => this.unreadable(reason)),
        onOverflow: guarded((droppedSamples) => this.health.overflowed(droppedSamples)),
      },
      { batchSeconds: BATCH_SECONDS },
    );
    this.inlet = inlet;
  }

  /** Leaves an outlet that has ended for the one that took its place. */
  moveTo(successor: FoundStream): void {
    this.closeInlet();
    this.uids.add(successor.header.uid);
    this.isMoving = true;
    this.follow(successor);
  }

  async close(): Promise<void> {
    await this.inlet?.close();
    this.detach();
  }

  /** From now on, nothing that its inlet delivers is kept. */
  detach(): void {
    this.inlet = undefined;
    this.health.settle();
    this.abandonChunk();
  }

  private abandonChunk(): void {
    const abandoned = this.reinterleaver?.abandon();
    if (abandoned) this.warn(`ended inside a chunk, so ${abandoned} partial samples are left out`);
  }

  private closeInlet(): void {
    this.inlet?.close().catch((error) => this.warn(`did not close: ${messageOf(error)}`));
    this.detach();
  }

  private drop(reason: string): void {
    this.closeInlet();
    this.lost(reason);
  }

  private unreadable(reason: string): void {
    this.health.unreadable();
    if (this.wasUnreadable) return;
    this.wasUnreadable = true;
    this.context.onProblem(
      `Stream ${this.health.label} cannot be decoded, so some of its samples are not recorded: ${reason}. Restart or update the program that sends it.`,
    );
  }

  private lost(reason: string, isUnanswered?: boolean): void {
    this.isMoving = false;
    this.context.store.forgetClock(this.id);
    this.health.lost(reason, isUnanswered);
  }

  private connected(header: StreamHeader): void {
    if (this.context.isTaken(header.uid, this)) {
      return this.drop("the stream that replaces it is recorded separately");
    }
    if (header.uid !== this.header.uid) this.abandonChunk();
    this.isMoving = false;
    this.uids.add(header.uid);
    this.header = header;
    if (!this.hasConnected) this.enterInFile(header);
    this.health.connected(header);
    this.context.onConnected(this);
  }

  private enterInFile(header: StreamHeader): void {
    const { options, store } = this.context;
    let chunkSamples = options.byChannel?.get(header.name);
    if (chunkSamples && chunkSamples * header.channelCount > MAX_CHUNK_VALUES) {
      this.warn(
        `is stored without reordering: a chunk that is reordered can have at most ${MAX_CHUNK_VALUES} values`,
      );
      chunkSamples = undefined;
    }
    if (chunkSamples) this.reinterleaver = new Reinterleaver(header, chunkSamples);
    const more = { note: options.notes?.get(header.name), reinterleaved_chunk: chunkSamples };
    store.addStream(this.id, storedHeader(header, more), (stamps) => this.health.kept(stamps));
    this.hasConnected = true;
  }

  private received(samples: ReceivedSamples): void {
    const parts = this.reinterleaver
      ?.add(samples.decode())
      .map((block) => ({ ...block, packed: packSamples(block), decode: () => block }));
    this.health.received(samples.stampsSeconds);
    for (const part of parts ?? [samples]) {
      this.context.store.addSamples(this.id, part.stampsSeconds, part.packed);
      this.context.onSamples(this, part);
    }
  }

  private warn(text: string): void {
    this.context.notify({ level: "warning", text: `Stream ${this.health.label} ${text}.` });
  }
}
