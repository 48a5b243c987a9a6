import { stat } from "node:fs/promises";
import type { Cancel } from "../../core/clock.js";
import { UserError } from "../../core/errors.js";
import { explainFileError } from "../../core/files.js";
import type { Context } from "./context.js";
import type { DisplayFilters } from "./streams/display-filter.js";
import type { JobUpdate } from "./work/jobs.js";
import { startJob } from "./work/run-job.js";
import type { TraceIndex, TraceWindow } from "./work/stored-traces.js";

/** Its memory is given back when nobody has scrolled for this long. */
const IDLE_SECONDS = 120;

interface OpenFile {
  key: string;
  index: Promise<TraceIndex>;
  window(window: TraceWindow): Promise<Float64Array[]>;
  stop(): void;
}

/** Lets the page scroll through one recording at a time, which a process of its own holds. */
export class TraceReader {
  private current: OpenFile | undefined;
  private cancelIdle: Cancel | undefined;

  constructor(private readonly context: Context) {}

  async index(name: string, filters: DisplayFilters): Promise<TraceIndex> {
    return (await this.open(name, filters)).index;
  }

  /** Each track's columns, as `thin` gives them, in base 64. */
  async window(name: string, filters: DisplayFilters, window: TraceWindow): Promise<string[]> {
    const tracks = await (await this.open(name, filters)).window(window);
    return tracks.map(({ buffer, byteOffset, byteLength }) =>
      Buffer.from(buffer, byteOffset, byteLength).toString("base64"),
    );
  }

  stop(): void {
    this.cancelIdle?.();
    this.current?.stop();
    this.current = undefined;
  }

  private async open(name: string, filters: DisplayFilters): Promise<OpenFile> {
    const path = await this.context.folder.pathOf(name);
    const { mtimeMs } = await stat(path).catch((error: unknown) => {
      throw explainFileError(error, "read", name);
    });
    if (this.context.isClosing()) throw new UserError("The dashboard is closing.");
    const key = JSON.stringify([path, mtimeMs, filters]);
    if (this.current?.key !== key) this.stop();
    const file = (this.current ??= this.start(key, path, filters));
    this.cancelIdle?.();
    this.cancelIdle = undefined;
    await file.index;
    if (this.current === file)
      this.cancelIdle ??= this.context.transport.clock.after(IDLE_SECONDS, () => this.stop());
    return file;
  }

  private start(key: string, path: string, filters: DisplayFilters): OpenFile {
    const stopping = new AbortController();
    const answers = new Map<number, Float64Array[]>();
    let lastId = 0;
    let onIndex: (index: TraceIndex) => void;
    const onUpdate = ({ traceIndex, traces }: JobUpdate): void => {
      if (traceIndex) onIndex(traceIndex);
      if (traces) answers.set(traces.id, traces.tracks);
    };
    const job = startJob(
      this.context,
      "traces",
      { path, filters },
      { signal: stopping.signal, onUpdate },
    );
    const index = new Promise<TraceIndex>((resolve, reject) => {
      onIndex = resolve;
      job.result
        .finally(() => this.current?.index === index && this.stop())
        .then(() => reject(new UserError("Stopped before it was done.")), reject);
    });
    return {
      key,
      index,
      async window(window) {
        const id = ++lastId;
        await job.command({ id, ...window });
        const tracks = answers.get(id)!;
        answers.delete(id);
        return tracks;
      },
      stop: () => stopping.abort(),
    };
  }
}
