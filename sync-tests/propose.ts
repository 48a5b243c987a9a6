import { UserError } from "../core/errors.js";
import type { Recording } from "../core/formats/recording.js";
import { EDGE_DIRECTIONS } from "./events/edges.js";
import { median } from "../core/statistics.js";
import { namedRole } from "../core/stream/channels.js";
import { checkSync } from "./check.js";
import { findWaveChannels, load } from "./load.js";
import { isButtonPress, markerKinds, markersOf } from "./markers.js";
import { canShowWave, choosePairs, type Candidates, type Pairs } from "./pairs.js";
import { LEAST_EVENTS, type PairResult, type SyncSettings, type SyncTest } from "./result.js";
import { isEventStream } from "../core/stream/stream-kinds.js";

export type Proposal = Pairs & Pick<SyncSettings, "edge">;

/** The marker stream with the most markers of one value, and that value where it has others. */
async function likeliestMarkers(recording: Recording): Promise<Candidates["markers"]> {
  const selections = recording.streams
    .filter((stream) => isEventStream(stream) && stream.sampleCount >= LEAST_EVENTS)
    .map((stream) => ({ stream, channels: [] }));
  if (selections.length === 0) return undefined;
  const loaded = await load(recording, selections, {});
  const ranked = selections.map((selection) => {
    const markers = markersOf(loaded.get(selection.stream.id)!, []);
    const kinds = markerKinds(markers.filter((marker) => !isButtonPress(marker)));
    const [value, count] = kinds[0] ?? ["", 0];
    const isNamedSo = namedRole(selection.stream.header.type) === "code";
    return {
      stream: selection.stream,
      value: kinds.length > 1 ? value : undefined,
      count,
      isNamedSo,
    };
  });
  const best = ranked
    .filter(({ count }) => count >= LEAST_EVENTS)
    .sort((a, b) => Number(b.isNamedSo) - Number(a.isNamedSo) || b.count - a.count)[0];
  return best && { stream: best.stream, value: best.value };
}

/** Whether the target follows the reference at all, however late or unevenly. */
function follows({ events, matched, faults, series, jitterMs }: PairResult): boolean {
  const intervalMs = (1000 * (series.atSeconds.at(-1)! - series.atSeconds[0]!)) / matched;
  const isUnrelated = faults.some(({ kind }) => kind === "unrelated");
  return !isUnrelated && matched > events / 2 && (jitterMs ?? Infinity) < intervalMs / 20;
}

/** Keeps the targets that follow the reference, with the edge that lies nearer to it. */
async function triedOut(recording: Recording, proposal: Proposal): Promise<Proposal> {
  const trials = [];
  for (const edge of proposal.edge ? [proposal.edge] : EDGE_DIRECTIONS) {
    try {
      const { pairs } = await checkSync(recording, { ...proposal, edge, test: "square" });
      const kept = pairs.filter(follows);
      const lagMs = median(kept.map(({ offsetMs }) => Math.abs(offsetMs!)));
      if (kept.length > 0) trials.push({ edge, lagMs, targets: kept.map(({ target }) => target) });
    } catch (error) {
      // The check itself will say why there is no verdict.
      if (!(error instanceof UserError)) throw error;
    }
  }
  const best = trials.sort((a, b) => a.lagMs - b.lagMs)[0];
  return best ? { ...proposal, edge: best.edge, targets: best.targets } : proposal;
}

/** The streams that a test was most likely meant for. Undefined where no two fit. */
export async function proposeStreams(
  recording: Recording,
  test: SyncTest,
): Promise<Proposal | undefined> {
  const { streams } = recording;
  const filled = streams.filter(({ sampleCount }) => sampleCount > 0);
  if (test === "blink") {
    return choosePairs(test, streams, {
      signals: filled.map((stream) => ({ stream, channels: [] })),
    });
  }
  // The fastest stream times an edge best, so it is the reference where there are no markers.
  const signals = (await findWaveChannels(recording, filled.filter(canShowWave)))
    .filter(({ score }) => score > 1)
    .sort((a, b) => b.stream.header.nominalRateHz - a.stream.header.nominalRateHz);
  const markers = await likeliestMarkers(recording);
  const pairs = choosePairs(test, streams, { signals, markers });
  return pairs && triedOut(recording, markers ? pairs : { ...pairs, edge: "rising" });
}
