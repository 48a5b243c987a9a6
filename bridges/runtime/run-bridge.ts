import { every, sleep, type Cancel, type Clock } from "../../core/clock.js";
import { UserError, messageOf } from "../../core/errors.js";
import type { Transport } from "../../core/lsl/transport.js";
import { onTicks } from "../../core/ticks.js";
import { LiveCapture } from "./capture.js";
import type { BridgeDefinition, Link } from "./device.js";
import type { BridgeOptions } from "./options.js";
import { Outlets } from "../../core/lsl/outlets.js";
import { Pipeline, type PipelineStatus } from "./pipeline.js";

export interface BridgeStatus extends PipelineStatus {
  device: string;
  state: "connecting" | "streaming" | "reconnecting" | "stopped";
  /** Why it is not streaming, if that is known. */
  problem?: string;
  reconnections: number;
  /** The number of samples dropped because a consumer fell too far behind. */
  overflowSamples: number;
  /**
   * The address of the Bluetooth device that the bridge chose. It reconnects only to this device.
   */
  deviceAddress?: string;
}

export interface BridgeContext {
  transport: Transport;
  /** Default: the transport's. */
  clock?: Clock;
  capturePath?: string;
  onNotice?: (message: string) => void;
}

export interface RunningBridge {
  /**
   * Resolves when the bridge has stopped. Rejects if there is a problem that only the user can
   * fix.
   */
  readonly ended: Promise<void>;
  /** Resolves when the bridge first starts streaming. */
  readonly began: Promise<void>;
  status(): BridgeStatus;
  /** Sends a command to the device. Throws if the device does not support it. */
  command(command: unknown): void;
  stop(): Promise<void>;
}

const DEFAULT_SILENCE_SECONDS = 2.5;
const DEFAULT_PATIENCE_SECONDS = 3;
const CHECK_SILENCE_SECONDS = 0.25;
/** A check that comes this late shows that the computer was busy, which says nothing of the device. */
const HELD_UP_SECONDS = 0.5;
const FIRST_RETRY_SECONDS = 0.25;
const LONGEST_RETRY_SECONDS = 4;

class Bridge<Settings> implements RunningBridge {
  readonly ended: Promise<void>;
  private begin!: () => void;
  readonly began = new Promise<void>((resolve) => (this.begin = resolve));
  private readonly clock: Clock;
  private readonly outlets: Outlets;
  private readonly pipeline: Pipeline<Settings>;
  private readonly stopping = new AbortController();
  private capture: LiveCapture | undefined;
  private handleCommand: ((command: unknown) => void) | undefined;
  private state: BridgeStatus["state"] = "connecting";
  private problem: string | undefined;
  private reconnections = 0;
  private wasLinkLost = false;
  private retrySeconds = FIRST_RETRY_SECONDS;
  private link: Link | undefined;
  private outletFailure: Error | undefined;

  constructor(
    private readonly definition: BridgeDefinition<Settings>,
    private readonly options: BridgeOptions,
    private readonly context: BridgeContext,
  ) {
    this.clock = context.clock ?? context.transport.clock;
    this.outlets = new Outlets(context.transport, (error) => {
      this.outletFailure = new UserError(`Cannot publish on LSL: ${messageOf(error)}`, {
        cause: error,
      });
      this.stopping.abort();
    });
    this.pipeline = new Pipeline(definition, options, {
      openSink: (spec) => this.outlets.openSink(spec),
      notice: (message) => context.onNotice?.(message),
    });
    this.ended = this.run();
  }

  status(): BridgeStatus {
    const { state, problem, reconnections } = this;
    const overflowSamples = this.outlets.overflowSamples();
    return {
      device: this.options.device,
      state,
      problem,
      reconnections,
      overflowSamples,
      deviceAddress: this.deviceAddress,
      ...this.pipeline.status(),
    };
  }

  private get deviceAddress(): string | undefined {
    return this.link?.deviceAddress ?? this.options.deviceAddress;
  }

  command(command: unknown): void {
    if (!this.handleCommand)
      throw new UserError(`The ${this.options.device} bridge cannot accept commands now.`);
    this.handleCommand(command);
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.ended;
  }

  private async run(): Promise<void> {
    const { capturePath, onNotice = () => undefined } = this.context;
    try {
      if (capturePath)
        this.capture = await LiveCapture.create(capturePath, this.options, this.clock, onNotice);
      await this.keepConnected();
    } finally {
      this.state = "stopped";
      this.pipeline.close();
      await Promise.all([this.outlets.drained(), this.capture?.close()]);
    }
    if (this.outletFailure) throw this.outletFailure;
  }

  private async keepConnected(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        return await this.connectOnce();
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof UserError && this.state === "connecting") throw error;
        if (this.state === "streaming") this.state = "reconnecting";
        this.wasLinkLost = this.state === "reconnecting";
        this.reportProblem(messageOf(error), " Trying again.");
      }
      await sleep(this.clock, this.retrySeconds, signal);
      this.retrySeconds = Math.min(2 * this.retrySeconds, LONGEST_RETRY_SECONDS);
    }
  }

  private reportProblem(problem: string, sequel = ""): void {
    if (problem !== this.problem) this.context.onNotice?.(problem + sequel);
    this.problem = problem;
  }

  private async connectOnce(): Promise<void> {
    await this.pipeline.beginConnection();
    if (this.stopping.signal.aborted) return;
    const connection = new AbortController();
    const end = (): void => connection.abort();
    let stopWatching: Cancel | undefined;
    let fault: Error | undefined;
    const fail = (error: unknown): void => {
      fault ??= error instanceof Error ? error : new Error(messageOf(error));
      end();
    };
    const link: Link = {
      clock: this.clock,
      signal: connection.signal,
      transport: this.context.transport,
      deviceAddress: this.deviceAddress,
      receive: (bytes, lane = 0) =>
        connection.signal.aborted ? [] : this.receive(bytes, lane, fail),
      expectSamples: () => void (stopWatching ??= this.watchForSilence(fail)),
      notice: (message) =>
        this.state === "streaming" ? this.context.onNotice?.(message) : this.reportProblem(message),
      onCommand: (handle) => (this.handleCommand = handle),
    };
    this.link = link;
    this.stopping.signal.addEventListener("abort", end);
    this.capture?.add({ kind: "connected", hostSeconds: this.clock.nowSeconds() });
    await this.definition.connect(this.pipeline.settings, link, this.pipeline.memory).catch(fail);
    end();
    stopWatching?.();
    this.handleCommand = undefined;
    this.stopping.signal.removeEventListener("abort", end);
    if (fault) throw fault;
  }

  private receive(bytes: Uint8Array, lane: number, fail: (error: unknown) => void): unknown[] {
    const hostSeconds = this.clock.nowSeconds();
    this.capture?.add({ kind: "bytes", hostSeconds, lane, bytes });
    try {
      const replies = this.pipeline.receive(bytes, lane, hostSeconds);
      if (this.state !== "streaming" && this.pipeline.lastSignHostSeconds === hostSeconds)
        this.beginStreaming();
      return replies;
    } catch (error) {
      fail(error);
      return [];
    }
  }

  private beginStreaming(): void {
    const names = this.pipeline.status().streams.map(({ name }) => `"${name}"`);
    // A decoder may need some samples before it can describe their stream.
    if (names.length === 0) return;
    if (this.wasLinkLost) this.reconnections++;
    this.wasLinkLost = false;
    this.context.onNotice?.(
      this.state === "reconnecting" ? "Streaming again." : `Streaming ${names.join(", ")}.`,
    );
    this.state = "streaming";
    this.problem = undefined;
    this.retrySeconds = FIRST_RETRY_SECONDS;
    this.begin();
  }

  private watchForSilence(fail: (error: Error) => void): Cancel {
    const limitSeconds =
      this.definition.silenceSeconds?.(this.pipeline.settings) ?? DEFAULT_SILENCE_SECONDS;
    const { patienceSeconds = DEFAULT_PATIENCE_SECONDS } = this.definition;
    const problem = `No data for ${limitSeconds} s. Check that the device is on, charged and in range.`;
    let listeningSinceSeconds = this.clock.nowSeconds();
    let checkedSeconds = listeningSinceSeconds;
    return every(onTicks(this.clock), CHECK_SILENCE_SECONDS, () => {
      const nowSeconds = this.clock.nowSeconds();
      const lastSeconds = Math.max(this.pipeline.lastSignHostSeconds, listeningSinceSeconds);
      const lateSeconds = nowSeconds - checkedSeconds - CHECK_SILENCE_SECONDS;
      checkedSeconds = nowSeconds;
      if (lateSeconds > HELD_UP_SECONDS) {
        listeningSinceSeconds = Math.min(lastSeconds + lateSeconds, nowSeconds);
        return;
      }
      const overdueSeconds = nowSeconds - lastSeconds - limitSeconds;
      if (overdueSeconds <= 0) return;
      if (overdueSeconds > patienceSeconds) return fail(new Error(problem));
      if (this.state === "streaming") this.state = "reconnecting";
      this.reportProblem(problem);
    });
  }
}

/** Publishes a device on LSL, reconnecting whenever it fails, until it is stopped. */
export function startBridge<Settings>(
  definition: BridgeDefinition<Settings>,
  options: BridgeOptions,
  context: BridgeContext,
): RunningBridge {
  return new Bridge(definition, options, context);
}
