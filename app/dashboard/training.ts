import {
  END_MARKER,
  barColour,
  scheduleOf,
  type TrainingSettings,
} from "../../analysis/attention/protocol.js";
import { sleep } from "../../core/clock.js";
import { UserError, messageOf } from "../../core/errors.js";
import { safeFileName } from "../../core/files.js";
import type { Outlet } from "../../core/lsl/transport.js";
import type { Context } from "./context.js";
import { LevelFeed } from "./level-feed.js";
import type { LevelState, TrainingState } from "./state.js";
import type { Network } from "./streams/network.js";
import type { Take, Takes } from "./take.js";
import { openTextOutlet, pushText } from "./text-outlet.js";
import { runJob } from "./work/run-job.js";

const MARKER_STREAM = "Attention-markers";
/** The participant gets ready, and the file gets a level from before the first part. */
const LEAD_IN_SECONDS = 2;
const CHECK_EVERY_SECONDS = 0.05;

export interface TrainingStart {
  streamId: string;
  participant: string;
  settings: TrainingSettings;
}

interface Run {
  state: TrainingState;
  stopping: AbortController;
  partEndSeconds: number;
}

/** Attention training. The server keeps its time, so a page that is closed or slow changes nothing. */
export class Training {
  private feed: LevelFeed | undefined;
  private run: Run | undefined;
  private ended: Promise<void> = Promise.resolve();

  constructor(
    private readonly context: Context,
    private readonly network: Network,
    private readonly takes: Takes,
  ) {}

  /** Publishes the switch, with or without a training, until `release`. */
  async follow(streamId: string, threshold: number): Promise<LevelFeed> {
    const { feed } = this;
    if (feed?.source.streamId === streamId && feed.threshold === threshold) return feed;
    await this.release();
    const source = { streamId, tap: this.network.requireTap(streamId) };
    return (this.feed = await LevelFeed.open(this.context, source, threshold));
  }

  async release(): Promise<void> {
    this.checkIdle();
    const { feed } = this;
    this.feed = undefined;
    await feed?.close();
  }

  async start(start: TrainingStart): Promise<void> {
    this.checkIdle();
    const { settings } = start;
    const feed = await this.follow(start.streamId, settings.threshold);
    // Another page may have started one meanwhile.
    this.checkIdle();
    const state: TrainingState = { phase: "starting", settings, secondsLeft: 0 };
    const run = (this.run = { state, stopping: new AbortController(), partEndSeconds: 0 });
    this.ended = this.conduct(run, feed, start.participant)
      .catch(
        (error: unknown) => void (state.failure = this.context.folder.shorten(messageOf(error))),
      )
      .finally(() => (state.phase = "done"));
  }

  stop(): Promise<void> {
    this.run?.stopping.abort();
    return this.ended;
  }

  /** To be called every second or so, which also keeps the headset's tap open. */
  status(): { level: LevelState | null; training: TrainingState | null } {
    const { feed, run } = this;
    if (feed) this.network.tap(feed.source.streamId);
    const level = feed?.status() ?? null;
    if (run?.state.phase !== "running") return { level, training: run?.state ?? null };
    const secondsLeft = Math.ceil(run.partEndSeconds - this.context.transport.clock.nowSeconds());
    const colour = level?.level ? barColour(level.level, run.state.settings) : undefined;
    return { level, training: { ...run.state, secondsLeft: Math.max(secondsLeft, 0), colour } };
  }

  private checkIdle(): void {
    if (this.run && this.run.state.phase !== "done")
      throw new UserError("A training is running. Stop it first.");
  }

  private async startTake(feed: LevelFeed, markers: Outlet, participant: string): Promise<Take> {
    const { name, hostname, uid } = feed.source.tap.header;
    const rawName = name.replace(/-summary$/, "");
    const raw = this.network
      .status()
      .filter((stream) => stream.name === rawName && stream.host === hostname);
    const stem = await this.context.folder.numberedStem(`attention/${safeFileName(participant)}`);
    return this.takes.start("training", `${stem}.xdf`, {
      selection: {
        uids: [uid, markers.header.uid, feed.outlet.header.uid],
        names: raw.map(({ label }) => label),
      },
      description: `Attention training of participant ${participant}.`,
    });
  }

  private async play(run: Run, take: Take, markers: Outlet): Promise<boolean> {
    const { clock } = this.context.transport;
    const { state, stopping } = run;
    const { signal } = stopping;
    while (!signal.aborted && take.state.status?.phase !== "recording")
      await sleep(clock, CHECK_EVERY_SECONDS, signal);
    await sleep(clock, LEAD_IN_SECONDS, signal);
    if (signal.aborted) return false;
    const startSeconds = clock.nowSeconds();
    for (const part of scheduleOf(state.settings)) {
      if (signal.aborted) break;
      pushText(markers, part.kind, clock.nowSeconds());
      Object.assign(state, { phase: "running", part });
      run.partEndSeconds = startSeconds + part.endSeconds;
      this.context.publish();
      await sleep(clock, run.partEndSeconds - clock.nowSeconds(), signal);
    }
    pushText(markers, END_MARKER, clock.nowSeconds());
    return true;
  }

  private async conduct(run: Run, feed: LevelFeed, participant: string): Promise<void> {
    const { state, stopping } = run;
    const { transport, folder } = this.context;
    const markers = await openTextOutlet(transport, MARKER_STREAM, { training: state.settings });
    try {
      const take = await this.startTake(feed, markers, participant);
      void take.ended.then(() => stopping.abort());
      const hasBegun = await this.play(run, take, markers);
      state.phase = "scoring";
      this.context.publish();
      await take.stop();
      if (take.state.failure) throw new UserError(take.state.failure);
      if (!hasBegun) throw new UserError("Stopped before the first part, so there is no score.");
      state.score = await runJob(this.context, "score", {
        path: await folder.pathOf(take.state.path),
      });
    } finally {
      await markers.close();
    }
  }
}
