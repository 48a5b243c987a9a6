import { hostClock, sleep } from "../../clock.js";
import { messageOf } from "../../errors.js";
import { STAMP_BYTES, lengthBytes, writeLength } from "../../formats/xdf/layout.js";
import type { StreamHeader } from "../../stream/header.js";
import { bytesPerValue } from "../../stream/samples.js";
import { type Link, type LinkEvents, type LinkFault } from "../backend.js";
import { TAGS, receivedSamples } from "../packing.js";
import type { ClockOffset, FoundStream, InletOptions, ReceivedSamples } from "../transport.js";
import { LENGTH_IN_SAMPLES, LSL_TIMEOUT, type Handle, type Liblsl } from "./library.js";
import { queueLength } from "./outlet.js";
import { resolvedInfo } from "./resolver.js";

// Every call has a timeout of 0 and is repeated: one that waits would hold a thread of Node's pool.
const FASTEST_POLL_SECONDS = 0.001;
/** When a connection breaks, liblsl withholds what has not been pulled yet. */
const SLOWEST_POLL_SECONDS = 0.02;
const CONNECT_SECONDS = 15;
const FIRST_OFFSET_SECONDS = 3;
/** liblsl measures every 2 s, and keeps giving the last result when it fails. */
const STALE_OFFSET_SECONDS = 3;
const MAX_BLOCK_VALUES = 1024 * 1024;

type Ending = [reason: string, fault?: LinkFault];

/** Its own recovery stays off, as it would take a twin for the lost sender. */
function createInlet(lsl: Liblsl, header: StreamHeader, samples: number): Handle | null {
  const info = resolvedInfo(header);
  return info === undefined ? null : lsl.createInlet(info, samples, 0, 0, LENGTH_IN_SAMPLES);
}

function latestOffset(lsl: Liblsl, inlet: Handle): ClockOffset | undefined {
  const [sender, roundTrip, code] = [new Float64Array(1), new Float64Array(1), new Int32Array(1)];
  const offsetSeconds = lsl.timeCorrection(inlet, sender, roundTrip, 0, code);
  if (code[0] !== 0) return undefined;
  return { senderSeconds: sender[0]!, offsetSeconds, roundTripSeconds: roundTrip[0]! };
}

export async function measureOffset(
  lsl: Liblsl,
  { header }: FoundStream,
  signal: AbortSignal,
): Promise<ClockOffset | undefined> {
  const inlet = createInlet(lsl, header, 1);
  if (!inlet) return undefined;
  const deadlineSeconds = hostClock.nowSeconds() + FIRST_OFFSET_SECONDS;
  let offset: ClockOffset | undefined;
  while (!offset && !signal.aborted && hostClock.nowSeconds() < deadlineSeconds) {
    await sleep(hostClock, SLOWEST_POLL_SECONDS, signal);
    offset = latestOffset(lsl, inlet);
  }
  await lsl.destroyInlet(inlet);
  return offset;
}

export class LiblslLink implements Link {
  private readonly closing = new AbortController();
  private readonly code = new Int32Array(1);
  private readonly capacity: number;
  private readonly finished: Promise<void>;
  private lastStampSeconds = NaN;
  private lastOffset?: ClockOffset;
  private lastRoundSeconds = 0;

  constructor(
    private readonly lsl: Liblsl,
    private readonly header: StreamHeader,
    private readonly events: LinkEvents,
    private readonly options: InletOptions,
  ) {
    this.capacity = queueLength(header, options);
    this.finished = this.run();
  }

  close(): Promise<void> {
    this.closing.abort();
    return this.finished;
  }

  private async run(): Promise<void> {
    await Promise.resolve();
    const inlet = createInlet(this.lsl, this.header, this.capacity);
    const ending: Ending = inlet
      ? ((await this.connect(inlet)) ?? [await this.receive(inlet)])
      : ["liblsl did not find it, or cannot use its header"];
    if (!this.closing.signal.aborted) this.events.onEnded(...ending);
    if (inlet) await this.lsl.destroyInlet(inlet);
  }

  /** Repeats `call` until it stops timing out, and tells whether it succeeded. */
  private async succeeds(call: () => void): Promise<boolean> {
    const deadlineSeconds = hostClock.nowSeconds() + CONNECT_SECONDS;
    while (!this.closing.signal.aborted && hostClock.nowSeconds() < deadlineSeconds) {
      this.code[0] = 0;
      call();
      if (this.code[0] !== LSL_TIMEOUT) return this.code[0] === 0;
      await sleep(hostClock, SLOWEST_POLL_SECONDS / 4, this.closing.signal);
    }
    return false;
  }

  /** Why it failed, if it did. */
  private async connect(inlet: Handle): Promise<Ending | undefined> {
    const { lsl, code } = this;
    const unreachable: Ending = [
      "its data port does not answer: the sender has gone, or a firewall blocks it",
      "unanswered",
    ];
    let info: Handle | null = null;
    await this.succeeds(() => (info = lsl.fullInfo(inlet, 0, code)));
    if (!info) return unreachable;
    let header: StreamHeader;
    try {
      header = lsl.takeHeader(info);
    } catch (error) {
      return [`its header is unusable: ${messageOf(error)}`, "unreadable"];
    }
    if (header.uid !== this.header.uid) return ["another stream has taken its port"];
    if (!(await this.succeeds(() => lsl.openStream(inlet, 0, code)))) return unreachable;
    this.lastRoundSeconds = hostClock.nowSeconds();
    this.events.onConnected(header);
    return undefined;
  }

  private async receive(inlet: Handle): Promise<string> {
    const { signal } = this.closing;
    const wantedSeconds = this.options.batchSeconds || FASTEST_POLL_SECONDS;
    for (let isLast = false; !isLast;) {
      isLast = signal.aborted;
      if (!this.deliver(inlet)) break;
      this.reportClock(inlet);
      await sleep(hostClock, Math.min(wantedSeconds, SLOWEST_POLL_SECONDS), signal);
    }
    return "the connection to the sender broke";
  }

  /** Whether the connection still stands. */
  private deliver(inlet: Handle): boolean {
    const { lsl, header, events } = this;
    const mostSamples = Math.ceil(MAX_BLOCK_VALUES / Math.max(header.channelCount, 1));
    let waiting = lsl.samplesAvailable(inlet);
    const wasFull = waiting >= this.capacity;
    for (let isFirst = true; isFirst || waiting > 0; isFirst = false) {
      const wanted = Math.min(Math.max(waiting, 1), mostSamples);
      const samples = this.pull(inlet, wanted, waiting > 0);
      const { stampsSeconds } = samples;
      waiting -= wanted;
      if (stampsSeconds.length > 0) {
        if (isFirst && wasFull) this.reportOverflow(stampsSeconds[0]!);
        this.lastStampSeconds = stampsSeconds.at(-1)!;
        events.onSamples(samples);
      }
      if (this.code[0] === 0) continue;
      // One place in the queue holds liblsl's own mark of the end.
      const withheld = lsl.samplesAvailable(inlet) - 1;
      if (withheld > 0) events.onOverflow(withheld);
      return false;
    }
    return true;
  }

  /** liblsl does not count what a full queue drops, so the gap in the stamps stands for it. */
  private reportOverflow(nextStampSeconds: number): void {
    const missing = (nextStampSeconds - this.lastStampSeconds) * this.header.nominalRateHz - 1;
    const dropped =
      this.header.nominalRateHz > 0 && !Number.isNaN(missing) ? Math.round(missing) : 1;
    if (dropped > 0) this.events.onOverflow(dropped);
  }

  /** Sample by sample: a chunk that meets a broken connection loses the part already pulled. */
  private pull(inlet: Handle, mostSamples: number, areWaiting: boolean): ReceivedSamples {
    const { lsl, header, code } = this;
    const rowBytes = header.channelCount * bytesPerValue(header.format);
    const stride = 1 + STAMP_BYTES + rowBytes;
    const rows = Buffer.allocUnsafe(mostSamples * stride);
    const parts: Buffer[] = [];
    const stampsSeconds = new Float64Array(mostSamples);
    let count = 0;
    for (; count < mostSamples; count++) {
      const row = rows.subarray(count * stride, (count + 1) * stride);
      const texts: Buffer[] = [];
      const seconds =
        header.format === "string"
          ? this.pullTexts(inlet, texts)
          : lsl.pullNumbers(inlet, row.subarray(1 + STAMP_BYTES), rowBytes, 0, code);
      // liblsl gives a stamp of 0 when there is no sample, but a sender may give it too.
      if (code[0] !== 0 || (seconds === 0 && !areWaiting)) break;
      stampsSeconds[count] = seconds;
      row[0] = TAGS.xdfStamped;
      row.writeDoubleLE(seconds, 1);
      if (texts.length > 0) parts.push(Buffer.concat([row, ...texts]));
    }
    const packed = parts.length > 0 ? Buffer.concat(parts) : rows.subarray(0, count * stride);
    return receivedSamples(packed, stampsSeconds.subarray(0, count), header);
  }

  /** Adds each text to `parts` with its length. They stay bytes, as they need not be UTF-8. */
  private pullTexts(inlet: Handle, parts: Buffer[]): number {
    const { channelCount } = this.header;
    const [texts, lengths] = [new BigUint64Array(channelCount), new Uint32Array(channelCount)];
    const seconds = this.lsl.pullTexts(inlet, texts, lengths, channelCount, 0, this.code);
    for (const [channel, length] of lengths.entries()) {
      const part = Buffer.allocUnsafe(lengthBytes(length) + length);
      part.set(this.lsl.takeBytes(texts[channel]!, length), writeLength(part, 0, length));
      parts.push(part);
    }
    return seconds;
  }

  private reportClock(inlet: Handle): void {
    const offset = latestOffset(this.lsl, inlet);
    const isNew = offset !== undefined && offset.senderSeconds !== this.lastOffset?.senderSeconds;
    const nowSeconds = hostClock.nowSeconds();
    if (!isNew && nowSeconds - this.lastRoundSeconds < STALE_OFFSET_SECONDS) return;
    this.lastOffset = offset;
    this.lastRoundSeconds = nowSeconds;
    this.events.onClockRound(isNew ? offset : undefined);
  }
}
