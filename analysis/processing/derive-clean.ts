import { channelsOf, holdsPulses } from "../../core/stream/channels.js";
import { inSeries } from "../steps/step.js";
import { channelRoles, type ChannelKind } from "../../core/stream/channel-kinds.js";
import type { Derivation, Source } from "./derivation.js";
import { derivedSpec } from "./derived-header.js";
import { eachFrame, keepOneIn, onChannels, seriesWorker, type FrameStep } from "./frame-steps.js";
import { planAntiAlias } from "./plan-filters.js";
import type { PlannedStep } from "./planned-step.js";
import type { Frames } from "./stretches.js";

export interface CleaningPlan {
  steps: PlannedStep[];
  /** The channels that the steps change. */
  chosen: number[];
  kinds: readonly ChannelKind[];
  /** Keep one sample in this many, of all channels. */
  factor?: number;
}

/** The stream again, with all its channels, and the chosen ones filtered and cleaned. */
export function deriveClean(
  source: Source,
  { steps, chosen, kinds, factor }: CleaningPlan,
): Derivation {
  const { spec, rateHz } = source;
  const { channelCount } = spec;
  const described = channelsOf(spec);
  const all = [...described.keys()];
  const smooth = all.filter((channel) => kinds[channel] !== "discrete" || chosen.includes(channel));
  const roles = channelRoles(spec);
  const pulses = all.filter((channel) => !smooth.includes(channel) && holdsPulses(roles[channel]!));
  const antiAlias = factor ? [planAntiAlias(factor, rateHz)] : [];
  const planned = [...steps, ...antiAlias];
  const total = (of: (step: PlannedStep) => number) =>
    planned.reduce((sum, step) => sum + of(step), 0);
  const delaySeconds = total((step) => step.delaySamples ?? 0) / rateHz;
  const lessDelay = ({ stampsSeconds, channels }: Frames): Frames => ({
    stampsSeconds: stampsSeconds.map((seconds) => seconds - delaySeconds),
    channels,
  });
  const labelsOf = (channels: number[]) =>
    channels.map((channel) => described[channel]!.label).join(",");
  const output = derivedSpec(source, {
    suffix: "clean",
    nominalRateHz: rateHz / (factor ?? 1),
    steps: [
      ...steps.map(({ record }) => ({ ...record, channels: labelsOf(chosen) })),
      ...antiAlias.map(({ record }) => ({ ...record, channels: labelsOf(smooth) })),
    ],
    waitSeconds: (total((step) => step.waitSamples) + (factor ?? 0)) / rateHz,
  });
  const which = `${(steps.length > 0 ? chosen : all).length} of ${channelCount} channels`;
  return {
    outputs: [output],
    description: `${which}: ${planned.map(({ description }) => description).join("; ")}`,
    channels: factor ? smooth : chosen,
    leastSamples: Math.max(0, ...steps.map((step) => step.leastSamples ?? 0)),
    begin(present) {
      const changed = present.filter((channel) => chosen.includes(channel));
      const series: FrameStep[] = [
        onChannels(inSeries(steps.map(({ make }) => make)), changed, channelCount),
        ...antiAlias.map(({ make }) => onChannels(make, present, channelCount)),
      ];
      if (factor) series.push(keepOneIn(factor, pulses, channelCount));
      if (delaySeconds !== 0) series.push(eachFrame(lessDelay, channelCount));
      return seriesWorker(series);
    },
  };
}
