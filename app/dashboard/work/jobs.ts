// Work that takes long or much memory. Each job runs in a process of its own: see run-job.ts.
import { basename } from "node:path";
import type { Task, TaskContext } from "../../../kits/protocol.js";
import type { Kit } from "../../../kits/kit.js";
import { scoreRecording } from "../../../analysis/attention/score-recording.js";
import type { AttentionScore } from "../../../analysis/attention/score.js";
import { untilAborted } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { openRecording } from "../../../core/formats/open.js";
import type { Recording } from "../../../core/formats/recording.js";
import type { SaveResult } from "../../../core/formats/save.js";
import { fileFactsOf } from "../../../core/formats/xdf/file-header.js";
import { channelsOf } from "../../../core/stream/channels.js";
import type { RigStatus } from "../../../kits/rig.js";
import type { LiveTestOptions } from "../../../sync-tests/live/run.js";
import type { Proposal } from "../../../sync-tests/propose.js";
import type { SyncResult, SyncSettings, SyncTest } from "../../../sync-tests/result.js";
import { exitAtOnce } from "../../cli/stopping.js";
import type { SyncOutcome } from "../state.js";

export interface JobUpdate {
  fractionDone?: number;
  rig?: RigStatus;
  interim?: SyncOutcome;
}

type JobContext = TaskContext<JobUpdate>;

export interface FileSummary {
  description?: string;
  warnings: readonly string[];
  streams: {
    id: number;
    name: string;
    type: string;
    channelCount: number;
    labels: string[];
    nominalRateHz: number;
    effectiveRateHz: number | null;
    gaps: number;
    sampleCount: number;
    spanSeconds: number;
  }[];
}

const MAX_LABELS = 512;
const MIN_PROGRESS_STEP = 0.01;

function progressTo(update: JobContext["update"]): (fractionDone: number) => void {
  let toldFraction = -1;
  return (fractionDone) => {
    if (Math.abs(fractionDone - toldFraction) < MIN_PROGRESS_STEP) return;
    update({ fractionDone: (toldFraction = fractionDone) });
  };
}

async function withFile<Result>(
  path: string,
  work: (recording: Recording) => Result | Promise<Result>,
): Promise<Result> {
  const password = (): never => {
    throw new UserError(`${path} is encrypted. Open it with "driftlock convert".`);
  };
  const recording = await openRecording(path, { password });
  try {
    return await work(recording);
  } finally {
    await recording.close();
  }
}

function summarize(recording: Recording): FileSummary {
  return {
    description: fileFactsOf(recording.fileHeaderXml).description,
    warnings: recording.warnings,
    streams: recording.streams.map(({ id, header, sampleCount, effectiveRateHz, ...span }) => {
      const { name, type, channelCount, nominalRateHz } = header;
      const labels = channelCount > MAX_LABELS ? [] : channelsOf(header).map(({ label }) => label);
      const spanSeconds = (span.lastSeconds ?? 0) - (span.firstSeconds ?? 0);
      const gaps = span.sampling?.gapCount ?? 0;
      const figures = {
        channelCount,
        nominalRateHz,
        effectiveRateHz,
        gaps,
        sampleCount,
        spanSeconds,
      };
      return { id, name, type, labels, ...figures };
    }),
  };
}

function outcomeOf({ verdict, pairs, warnings }: SyncResult): SyncOutcome {
  return { verdict, warnings, pairs: pairs.map((pair) => ({ ...pair, overlay: undefined })) };
}

async function report(result: SyncResult, path: string, reportPath: string): Promise<SyncOutcome> {
  const { renderReport } = await import("../../../sync-tests/report/html.js");
  const { saveReport } = await import("../../../sync-tests/report/page.js");
  await saveReport(reportPath, renderReport(result, basename(path)), { inputs: [path] });
  return outcomeOf(result);
}

export const JOBS = {
  describe: ({ path }: { path: string }): Promise<FileSummary> => withFile(path, summarize),

  score: ({ path }: { path: string }): Promise<AttentionScore> => withFile(path, scoreRecording),

  async propose(input: { path: string; test: SyncTest }): Promise<Proposal | undefined> {
    const { proposeStreams } = await import("../../../sync-tests/propose.js");
    return withFile(input.path, (recording) => proposeStreams(recording, input.test));
  },

  async export(
    { path, outPath, streamIds }: { path: string; outPath: string; streamIds?: number[] },
    { update }: JobContext,
  ): Promise<SaveResult> {
    const { saveRecording } = await import("../../../core/formats/save.js");
    const onProgress = progressTo(update);
    return withFile(path, async (recording) => {
      const options = { inputs: [path], streamIds, onProgress };
      const saved = await saveRecording(recording, outPath, options);
      return { ...saved, warnings: [...recording.warnings, ...saved.warnings] };
    });
  },

  async check(
    { path, reportPath, settings }: { path: string; reportPath: string; settings: SyncSettings },
    { update }: JobContext,
  ): Promise<SyncOutcome> {
    const { checkSync } = await import("../../../sync-tests/check.js");
    const onProgress = progressTo(update);
    const result = await withFile(path, (file) => checkSync(file, { ...settings, onProgress }));
    return report(result, path, reportPath);
  },

  async liveTest(
    input: { kit: Kit; reportPath: string; options: Omit<LiveTestOptions, "signal" | "onNotice"> },
    { update, notify, signal }: JobContext,
  ): Promise<SyncOutcome> {
    const { runLiveTest } = await import("../../../sync-tests/live/run.js");
    const tested = await runLiveTest(input.kit, {
      ...input.options,
      signal,
      onNotice: notify,
      onStatus: (rig) => update({ rig }),
      onInterim: ([result]) => update({ interim: result && outcomeOf(result) }),
    });
    if (!tested?.results[0])
      throw new UserError("Stopped before the recording began, so there is nothing to judge.");
    return report(tested.results[0], input.options.path, input.reportPath);
  },
};

export type JobName = keyof typeof JOBS;

/** A live test that is stopped still judges what it has. Any other job leaves nothing behind. */
export function jobTask(name: string): Task {
  return (input, context) => {
    if (name !== "liveTest") void untilAborted(context.signal).then(exitAtOnce);
    return JOBS[name as JobName](input, context);
  };
}
