// A network and a disk that run on a simulated clock, and fail on demand.
import { randomUUID } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { every } from "../../core/clock.js";
import { packSamples } from "../../core/formats/xdf/packing.js";
import { matchPlainQuery } from "../../core/lsl/query.js";
import type { InletListener, Transport } from "../../core/lsl/transport.js";
import { SimulatedClock } from "../../core/simulated-clock.js";
import { headerOf, type StreamHeader } from "../../core/stream/header.js";
import { allocateValues } from "../../core/stream/samples.js";
import { element, findText, parseXml } from "../../core/stream/xml.js";
import { startRecorder } from "../../recorder/recorder.js";
import type { Disk } from "../../recorder/storage/disk.js";
import type { Recorder, RecorderOptions } from "../../recorder/types.js";
import { load, saved } from "../core/formats/xdf/bytes.js";
import { scratchPath } from "../support/scratch.js";

const STEP_SECONDS = 0.05;

const systemError = (code: string) => Object.assign(new Error(code), { code });

class FaultyDisk implements Disk {
  readonly files = new Map<string, Buffer[]>();
  readonly syncSeconds: number[] = [];
  roomBytes = 1e12;
  bytesPerSecond = Infinity;
  /** The error code that each operation fails with. */
  faults: { create?: string; write?: string; sync?: string } = {};
  /** Writes wait for it. */
  stall: Promise<void> | undefined;

  constructor(private readonly clock: SimulatedClock) {}

  async create(path: string) {
    this.failIf(this.files.has(path) ? "EEXIST" : this.faults.create);
    const pieces: Buffer[] = [];
    this.files.set(path, pieces);
    return {
      read: async (at: number, count: number) => Buffer.concat(pieces, at + count).subarray(at),
      inspect: async () => ({
        isAtPath: this.files.get(path) === pieces,
        bytes: pieces.reduce((sum, { length }) => sum + length, 0),
      }),
      write: async (bytes: Uint8Array) => {
        await this.stall;
        this.failIf(this.faults.write);
        if (this.bytesPerSecond < Infinity) this.clock.advance(bytes.length / this.bytesPerSecond);
        const fitting = bytes.subarray(0, this.roomBytes);
        pieces.push(Buffer.from(fitting));
        this.roomBytes -= fitting.length;
        if (fitting.length < bytes.length) throw systemError("ENOSPC");
      },
      sync: async () => {
        this.failIf(this.faults.sync);
        this.syncSeconds.push(this.clock.nowSeconds());
      },
      truncate: async (count: number) =>
        void pieces.splice(0, Infinity, Buffer.concat(pieces, count)),
      close: async () => {},
    };
  }

  remove = async (path: string) => void this.files.delete(path);
  makeFolder = async () => {};
  exists = async (path: string) => this.files.has(path);
  freeBytes = async () => this.roomBytes;

  /** What a reader would find at this moment. */
  read(path: string) {
    return load(saved(Buffer.concat(this.files.get(path)!)));
  }

  private failIf(code: string | undefined) {
    if (code) throw systemError(code);
  }
}

/** Sends samples whose first channel counts up, ten times a second. */
class Sender {
  header: StreamHeader;
  listener: InletListener | undefined;
  /** When each sample was taken, on the recorder's clock. */
  readonly takenSeconds: number[] = [];
  aheadSeconds = 5000;
  /** Added to its stamps, but not to its answers about its clock. */
  stampErrorSeconds = 0;
  latencySeconds = 0;
  trueRateHz: number;
  isPresent = true;
  isSilent = false;
  isBlocked = false;
  answersClock = true;
  hangsOnClose = false;
  private nextSeconds = 0;
  private ticks = 0;

  constructor(
    private readonly clock: SimulatedClock,
    fields: Partial<StreamHeader>,
  ) {
    const basics = { name: "", type: "EEG", format: "double64", channelCount: 1 } as const;
    const more = { nominalRateHz: 100, sourceId: "", hostname: "lab-pc", uid: randomUUID() };
    this.header = headerOf({ ...basics, ...more, desc: element("desc", ""), ...fields });
    this.trueRateHz = this.header.nominalRateHz;
    every(clock, 0.1, () => this.tick());
  }

  connect(listener: InletListener) {
    this.listener = listener;
    this.nextSeconds = this.clock.nowSeconds();
    this.ticks = 0;
    listener.onConnected(this.header);
  }

  leave() {
    this.isPresent = false;
    this.listener.onLost("the sender closed the stream");
  }

  restart(aheadSeconds: number) {
    Object.assign(this, { isPresent: true, aheadSeconds });
    this.header = headerOf({ ...this.header, uid: randomUUID() });
    this.connect(this.listener);
  }

  push(values: (number | string)[], takenSeconds = [this.clock.nowSeconds()]) {
    const shift = this.aheadSeconds + this.stampErrorSeconds;
    const block = {
      stampsSeconds: Float64Array.from(takenSeconds, (seconds) => seconds + shift),
      values: Object.assign(allocateValues(this.header.format, values.length), values),
    };
    this.takenSeconds.push(...takenSeconds);
    this.listener.onSamples({ ...block, packed: packSamples(block), decode: () => block });
  }

  private tick() {
    if (!this.listener || !this.isPresent) return;
    const nowSeconds = this.clock.nowSeconds();
    const due = [];
    while (this.trueRateHz > 0 && this.nextSeconds <= nowSeconds - this.latencySeconds) {
      due.push(this.nextSeconds);
      this.nextSeconds += 1 / this.trueRateHz;
    }
    const values = due.map((_, index) => this.takenSeconds.length + index);
    if (due.length > 0 && !this.isSilent) this.push(values, due);
    if (this.ticks++ % 20 > 0 || !this.answersClock) return;
    const senderSeconds = nowSeconds + this.aheadSeconds;
    const offsetSeconds = -this.aheadSeconds;
    this.listener?.onClockOffset({ senderSeconds, offsetSeconds, roundTripSeconds: 0.0004 });
  }
}

export class Lab {
  readonly clock = new SimulatedClock(100);
  readonly disk = new FaultyDisk(this.clock);
  readonly path = scratchPath("session.xdf");
  readonly notices: { level: string; text: string; seconds: number }[] = [];
  private readonly senders: Sender[] = [];

  readonly transport = {
    clock: this.clock,
    discover: async (query) => this.find(query),
    watch: (query, onChange) => {
      let seen = "";
      return every(this.clock, STEP_SECONDS, () => {
        const found = this.find(query);
        const uids = found.map(({ header }) => header.uid).join();
        if (uids !== seen) onChange(found);
        seen = uids;
      });
    },
    openInlet: ({ header }, listener) => {
      const sender = this.senders.find((each) => each.header.uid === header.uid)!;
      if (!sender.isBlocked) this.clock.after(0.01, () => sender.connect(listener));
      const close = async () => {
        if (sender.hangsOnClose) await new Promise(() => {});
        sender.listener = undefined;
      };
      return { close };
    },
  } as Transport;

  sender(name: string, fields: Partial<StreamHeader> = {}, behaviour: Partial<Sender> = {}) {
    this.senders.push(Object.assign(new Sender(this.clock, { name, ...fields }), behaviour));
    return this.senders.at(-1)!;
  }

  markerSender(name: string, format: StreamHeader["format"] = "string") {
    return this.sender(name, { type: "Markers", format, nominalRateHz: 0 });
  }

  options(changes: Partial<RecorderOptions> = {}): RecorderOptions {
    const { transport, disk, path, clock, notices } = this;
    const onNotice = (notice) => notices.push({ ...notice, seconds: clock.nowSeconds() });
    return {
      transport,
      disk,
      path,
      selection: { all: true },
      onNotice,
      allowsSleep: true,
      ...changes,
    };
  }

  /** Starts a recorder, and lets this much time pass. */
  async record(seconds: number, changes?: Partial<RecorderOptions>) {
    const recorder = await startRecorder(this.options(changes));
    await this.pass(seconds);
    return recorder;
  }

  async pass(seconds: number) {
    for (let steps = Math.round(seconds / STEP_SECONDS); steps > 0; steps--) {
      this.clock.advance(STEP_SECONDS);
      await nextTurn();
    }
  }

  /** Lets time pass until the work is done. */
  async until<Value>(work: Promise<Value>) {
    let isDone = false;
    const finish = () => (isDone = true);
    work.then(finish, finish);
    while (!isDone) await this.pass(STEP_SECONDS);
    return work;
  }

  async stop(recorder: Recorder) {
    const summary = await this.until(recorder.stop());
    return { summary, file: await this.disk.read(this.path) };
  }

  said(pattern: RegExp) {
    return this.notices.find(({ text }) => pattern.test(text));
  }

  private find(query: string) {
    const matches = ({ xml }: StreamHeader) =>
      matchPlainQuery(query, (name) => findText(parsed(xml), name));
    return this.senders
      .filter(({ isPresent, header }) => isPresent && matches(header))
      .map(({ header }) => ({ header }));
  }
}

const parsedHeaders = new Map();

function parsed(xml: string) {
  if (!parsedHeaders.has(xml)) parsedHeaders.set(xml, parseXml(xml));
  return parsedHeaders.get(xml);
}

/** What a recording of all that a counting sender sent must hold. */
export function allOf({ takenSeconds }: Sender) {
  return takenSeconds.map((_, index) => index);
}
