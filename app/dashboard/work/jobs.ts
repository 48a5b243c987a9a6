// Work that takes long or much memory. Each job runs in a process of its own: see run-job.ts.
import { constants, getPriority, setPriority } from "node:os";
import { basename } from "node:path";
import type { Task, TaskContext } from "../../../kits/protocol.js";
import type { Kit } from "../../../kits/kit.js";
import { scoreRecording } from "../../../analysis/attention/score-recording.js";
import type { AttentionScore } from "../../../analysis/attention/score.js";
import type { BidsOptions, FileOutcome } from "../../../core/bids/options.js";
import { untilAborted } from "../../../core/clock.js";
import { UserError, messageOf } from "../../../core/errors.js";
import { openRecording } from "../../../core/formats/open.js";
import type { Recording } from "../../../core/formats/recording.js";
import type { SaveResult } from "../../../core/formats/save.js";
import { fileFactsOf } from "../../../core/formats/xdf/file-header.js";
import type { Finding } from "../../../core/lsl/diagnose.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { channelsOf } from "../../../core/stream/channels.js";
import type { KitContext } from "../../../kits/run-kit.js";
import type { RigStatus } from "../../../kits/rig.js";
import type { LiveTestOptions } from "../../../sync-tests/live/run.js";
import type { Proposal } from "../../../sync-tests/propose.js";
import type { SyncResult, SyncSettings, SyncTest } from "../../../sync-tests/result.js";
import { exitAtOnce } from "../../cli/stopping.js";
import type { Review, SyncOutcome, SyncState } from "../state.js";
import type { DisplayFilters } from "../streams/display-filter.js";
import type { TraceIndex, TraceWindow } from "./stored-traces.js";

export interface JobUpdate {
  fractionDone?: number;
  rig?: RigStatus;
  interim?: SyncOutcome;
  calibration?: Omit<NonNullable<SyncState["calibration"]>, "source">;
  bidsFile?: FileOutcome;
  traceIndex?: TraceIndex;
  traces?: { id: number; tracks: Float64Array[] };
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

  async assess(
    { path, reportPath }: { path: string; reportPath: string },
    { update }: JobContext,
  ): Promise<Omit<Review, "report">> {
    const { assessFile } = await import("../../../sync-tests/quality/assess-file.js");
    const { streamRows, withoutRepeatedAdvice } =
      await import("../../../sync-tests/quality/figures.js");
    const { renderQualityReport } = await import("../../../sync-tests/quality/html.js");
    const { saveReport } = await import("../../../sync-tests/report/page.js");
    const options = {
      howToJoin: "Each part is listed, with a report of its own.",
      onProgress: progressTo(update),
    };
    const found = await withFile(path, (recording) => assessFile(path, recording, options));
    await saveReport(reportPath, renderQualityReport(found, basename(path)), { inputs: [path] });
    const { assessment, summary, durationSeconds, description } = found;
    return {
      ...{ assessment, summary, durationSeconds, description },
      findings: withoutRepeatedAdvice(found.findings),
      rows: streamRows(found),
      isEmulated: found.streams.some(({ emulated }) => emulated),
    };
  },

  /** Stays, and answers each command with a window of the signals. */
  async traces(
    { path, filters }: { path: string; filters: DisplayFilters },
    { update, onCommand, signal }: JobContext,
  ): Promise<void> {
    const { loadTraces } = await import("./stored-traces.js");
    const { index, window } = await withFile(path, (recording) => loadTraces(recording, filters));
    onCommand((command) => {
      const { id, ...wanted } = command as TraceWindow & { id: number };
      update({ traces: { id, tracks: window(wanted) } });
    });
    update({ traceIndex: index });
    await untilAborted(signal);
  },

  async bids(
    { paths, options }: { paths: string[]; options: BidsOptions },
    { update, signal }: JobContext,
  ): Promise<void> {
    const { addToBids } = await import("../../bids.js");
    const onFile = (bidsFile: FileOutcome) => update({ bidsFile });
    await addToBids(paths, { ...options, signal, onFile, onProgress: progressTo(update) });
  },

  async doctor(
    input: {
      backend: LslBackend;
      trial?: { kit: Kit; context: Omit<KitContext, "onNotice">; timeoutSeconds: number };
    },
    { notify, signal }: JobContext,
  ): Promise<Finding[]> {
    const { diagnose } = await import("../../../kits/diagnosis.js");
    const { tryDevices } = await import("../../../kits/try-devices.js");
    const findings = await diagnose({ backend: input.backend });
    if (!input.trial) return findings;
    const { kit, context, timeoutSeconds } = input.trial;
    const trial = { context: { ...context, onNotice: notify }, timeoutSeconds, signal };
    return [...findings, ...(await tryDevices(kit, trial))];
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
    input: {
      kit: Kit;
      reportPath: string;
      latencyKitPath?: string;
      options: Omit<LiveTestOptions, "signal" | "onNotice">;
    },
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
      throw new UserError("Stopped before the recording began, so there is nothing to check.");
    if (input.latencyKitPath) {
      const { storeLatencies } = await import("../../../sync-tests/store-latencies.js");
      // A calibration that stores nothing still has a report, which says why.
      const calibration = await storeLatencies(tested.results, input.latencyKitPath).then(
        (stored) => ({ stored }),
        (error: unknown) => ({ refusal: messageOf(error) }),
      );
      update({ calibration });
    }
    return report(tested.results[0], input.options.path, input.reportPath);
  },
};

export type JobName = keyof typeof JOBS;

/** These run devices, whose timing must not suffer. */
const RUN_DEVICES = ["liveTest", "doctor"];
/** These tidy up when they are stopped. A live test then still judges what it has. */
const STOP_BY_THEMSELVES = [...RUN_DEVICES, "bids"];

export function jobTask(name: string): Task {
  return (input, context) => {
    if (!STOP_BY_THEMSELVES.includes(name)) void untilAborted(context.signal).then(exitAtOnce);
    // Work on files gives way to the bridges and the recorder.
    if (!RUN_DEVICES.includes(name) && getPriority() < constants.priority.PRIORITY_BELOW_NORMAL)
      setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
    return JOBS[name as JobName](input, context);
  };
}
