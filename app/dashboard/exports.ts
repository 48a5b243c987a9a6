import { posix } from "node:path";
import { UserError, messageOf } from "../../core/errors.js";
import { splitExtension } from "../../core/files.js";
import type { Context } from "./context.js";
import type { ExportState } from "./state.js";
import { runJob } from "./work/run-job.js";

/** Writes one recording at a time in another format, under `exports/`. Nothing is overwritten. */
export class Exports {
  state: ExportState | null = null;
  private stopping = new AbortController();

  constructor(private readonly context: Context) {}

  async start(name: string, format: string, streamIds?: number[]): Promise<void> {
    const { folder } = this.context;
    const path = await folder.pathOf(name);
    const wanted = `exports/${splitExtension(posix.basename(name))[0]}`;
    const stem = await folder.freeStem((number) => (number > 1 ? `${wanted}_${number}` : wanted));
    const outPath = await folder.prepare(`${stem}.${format}`);
    if (this.state && !this.state.result && !this.state.failure)
      throw new UserError("An export is running. Wait for it, or cancel it.");
    const state: ExportState = (this.state = { path: name, fractionDone: 0 });
    const { signal } = (this.stopping = new AbortController());
    const onUpdate = ({ fractionDone = 0 }) => (state.fractionDone = fractionDone);
    runJob(this.context, "export", { path, outPath, streamIds }, { signal, onUpdate }).then(
      ({ paths, warnings }) => {
        state.result = {
          paths: paths.map((each) => folder.nameOf(each)),
          warnings: warnings.map((text) => folder.shorten(text)),
        };
      },
      (error) => (state.failure = folder.shorten(messageOf(error))),
    );
  }

  stop(): void {
    this.stopping.abort();
  }
}
