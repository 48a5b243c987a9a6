// Takes streams through the real recorder in simulated time. Only the network is left out.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Cancel } from "../../core/clock.js";
import { UserError } from "../../core/errors.js";
import type { StreamInMemory } from "../../core/formats/memory-recording.js";
import { packSamples } from "../../core/formats/xdf/packing.js";
import type { FoundStream, Inlet, InletListener, Transport } from "../../core/lsl/transport.js";
import { firstAtOrAbove } from "../events/trace.js";
import { SimulatedClock } from "../../core/simulated-clock.js";
import { headerOf, type StreamHeader } from "../../core/stream/header.js";
import { sliceBlock, type SampleBlock } from "../../core/stream/samples.js";
import { startRecorder } from "../../recorder/recorder.js";
import { realDisk, type Disk } from "../../recorder/storage/disk.js";

/** The recorder plays another host, so that clock offsets are written and applied too. */
const RECORDER_AHEAD_SECONDS = 100;
const STEP_SECONDS = 1;
const MOST_BACKLOG_BYTES = 16 * 1024 * 1024;

class Sender {
  listener: InletListener | undefined;
  receivedSamples = 0;
  readonly header: StreamHeader;
  private readonly waiting: SampleBlock[];

  constructor({ spec, blocks }: StreamInMemory, uid: string) {
    this.header = headerOf({ ...spec, uid });
    this.waiting = blocks.filter(({ stampsSeconds }) => stampsSeconds.length > 0);
  }

  get nextSeconds(): number {
    return this.waiting[0]?.stampsSeconds[0] ?? Infinity;
  }

  sendUntil(senderSeconds: number): void {
    const offsetSeconds = RECORDER_AHEAD_SECONDS;
    this.listener?.onClockOffset?.({ senderSeconds, offsetSeconds, roundTripSeconds: 0 });
    while (this.waiting.length > 0 && !(this.nextSeconds >= senderSeconds)) {
      const whole = this.waiting.shift()!;
      const { length } = whole.stampsSeconds;
      const count = Math.max(firstAtOrAbove(whole.stampsSeconds, senderSeconds), 1);
      if (count < length) this.waiting.unshift(sliceBlock(whole, count, length));
      const block = sliceBlock(whole, 0, count);
      this.receivedSamples += count;
      this.listener?.onSamples({ ...block, packed: packSamples(block), decode: () => block });
    }
  }
}

function transportOf(senders: readonly Sender[], clock: SimulatedClock): Transport {
  return {
    backend: "builtin",
    clock,
    createOutlet: () => Promise.reject(new Error("A playback has no outlets.")),
    discover: () => Promise.resolve([...senders]),
    watch: (_query, onChange): Cancel => clock.after(0, () => onChange([...senders])),
    openInlet({ header }: FoundStream, listener): Inlet {
      const sender = senders.find((one) => one.header.uid === header.uid)!;
      clock.after(0, () => {
        sender.listener = listener;
        listener.onConnected?.(header);
      });
      const { receivedSamples } = sender;
      return {
        stats: () => ({ state: "connected", receivedSamples, overflowSamples: 0 }),
        close: () => Promise.resolve(),
      };
    },
    close: () => Promise.resolve(),
  };
}

/** Records the streams to an XDF file, as fast as it goes. */
export async function recordStreams(
  streams: readonly StreamInMemory[],
  path: string,
): Promise<void> {
  const senders = streams.map((stream, index) => new Sender(stream, `playback-${index}`));
  const nextSeconds = () => Math.min(...senders.map((sender) => sender.nextSeconds));
  const clock = new SimulatedClock(nextSeconds() + RECORDER_AHEAD_SECONDS - STEP_SECONDS);
  let hasEnded = false;
  // Waiting for the platters after every simulated second would take longer than all the rest.
  const disk: Disk = {
    ...realDisk,
    create: async (file) => ({ ...(await realDisk.create(file)), sync: () => Promise.resolve() }),
  };
  const transport = transportOf(senders, clock);
  const recorder = await startRecorder({
    transport,
    path,
    disk,
    selection: { all: true },
    allowsSleep: true,
  });
  void recorder.finished.then(() => (hasEnded = true));
  clock.advance(STEP_SECONDS);
  while (nextSeconds() < Infinity && !hasEnded) {
    clock.advance(STEP_SECONDS);
    for (const sender of senders) sender.sendUntil(clock.nowSeconds() - RECORDER_AHEAD_SECONDS);
    do await nextTurn();
    while (recorder.status().backlogBytes > MOST_BACKLOG_BYTES && !hasEnded);
  }
  const stopped = recorder.stop();
  // Time then stands still, or the recorder would take the disk for stuck.
  for (let step = 0; step < 20; step++) {
    clock.advance(STEP_SECONDS / 10);
    await nextTurn();
  }
  const { failure } = await stopped;
  if (failure !== undefined) throw new UserError(failure);
}
