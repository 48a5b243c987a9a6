import type { StudySettings } from "../../core/bids/options.js";
import { UserError, messageOf } from "../../core/errors.js";
import type { Context } from "./context.js";
import type { Settings } from "./settings.js";
import type { BidsState } from "./state.js";
import type { JobUpdate } from "./work/jobs.js";
import { runJob } from "./work/run-job.js";

const ROOT = "bids";

function pair(
  width: number | undefined,
  height: number | undefined,
  name: string,
): [number, number] | undefined {
  if (width && height) return [width, height];
  if (width ?? height)
    throw new UserError(`Enter both the width and the height of the screen ${name}, or neither.`);
  return undefined;
}

function studyOf(form: Settings["bids"]): StudySettings & { eeg?: string; dates: boolean } {
  const { mainsHz, screenDistanceCm, dates } = form;
  return {
    ...{ mainsHz, screenDistanceCm, dates },
    datasetName: form.datasetName.trim() || undefined,
    eegReference: form.eegReference.trim() || undefined,
    eeg: form.eeg.trim() || undefined,
    screenSizeCm: pair(form.screenWidthCm, form.screenHeightCm, "in centimetres"),
    screenPixels: pair(form.screenWidthPixels, form.screenHeightPixels, "in pixels"),
  };
}

/** Adds recordings to the study's dataset, one export at a time. */
export class BidsExport {
  state: BidsState | null = null;
  private stopping = new AbortController();
  private ended: Promise<unknown> = Promise.resolve();

  constructor(private readonly context: Context) {}

  async start(names: string[], form: Settings["bids"], overwrite: boolean): Promise<void> {
    const { folder } = this.context;
    const paths = await Promise.all(names.map((name) => folder.pathOf(name)));
    const options = { ...studyOf(form), overwrite, root: await folder.pathOf(ROOT) };
    await folder.refuseLinksUnder(ROOT);
    if (this.state?.isRunning)
      throw new UserError("A BIDS export is running. Wait for it, or cancel it.");
    const state: BidsState = {
      root: ROOT,
      isRunning: true,
      fractionDone: 0,
      added: [],
      refused: [],
    };
    this.state = state;
    const short = (texts: string[]) => texts.map((text) => folder.shorten(text));
    const onUpdate = ({ fractionDone = state.fractionDone, bidsFile: file }: JobUpdate): void => {
      state.fractionDone = fractionDone;
      if (!file) return;
      const input = folder.nameOf(file.input);
      if (file.added)
        state.added.push({
          input,
          name: file.name,
          notes: short(file.notes),
          warnings: short(file.warnings),
        });
      else state.refused.push({ input, error: folder.shorten(file.error) });
    };
    const { signal } = (this.stopping = new AbortController());
    this.ended = runJob(this.context, "bids", { paths, options }, { signal, onUpdate })
      .catch((error: unknown) => (state.failure = folder.shorten(messageOf(error))))
      .finally(() => (state.isRunning = false));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.ended;
  }
}
