import { channelsOf, type Channel } from "../../core/stream/channels.js";
import { GSR_CUTOFF_HZ, gsrChain, tonicLevel } from "../gsr/conductance.js";
import { BATCH_SHARE } from "../steps/centred.js";
import type { Derivation, Source } from "./derivation.js";
import { derivedSpec } from "./derived-header.js";
import { eachFrame, keepOneIn, onChannels, seriesWorker, type FrameStep } from "./frame-steps.js";
import { plannedFir } from "./planned-step.js";
import type { Frames } from "./stretches.js";

/** For a channel that holds resistance: the microsiemens of one of its units. */
export function microsiemensAtOne({ unit = "" }: Channel): number | undefined {
  const prefix = /^(k|kilo|M|mega|)\s?(ohms?|Ω|Ω)$/i.exec(unit)?.[1];
  if (prefix === undefined) return undefined;
  return prefix === "" ? 1e6 : /^k/i.test(prefix) ? 1e3 : 1;
}

function splitting(reach: number, isPresent: boolean): FrameStep[] {
  const twice = ({ stampsSeconds, channels }: Frames) => ({
    stampsSeconds,
    channels: [...channels, ...channels],
  });
  const withPhasic = ({ stampsSeconds, channels }: Frames) => {
    const phasic = channels[0]!.map((value, index) => value - channels[1]![index]!);
    return { stampsSeconds, channels: [...channels, phasic] };
  };
  return [
    eachFrame(twice, 1),
    onChannels(tonicLevel(reach), isPresent ? [1] : [], 2),
    eachFrame(withPhasic, 2),
  ];
}

/** Skin conductance through the published chain, and its tonic and phasic parts. */
export function deriveGsr(source: Source, channel: number, tonicSeconds: number): Derivation {
  const { spec, rateHz } = source;
  const described = channelsOf(spec)[channel]!;
  const atOne = microsiemensAtOne(described);
  const unit = atOne ? "microsiemens" : described.unit;
  const { kernel, factor } = gsrChain(rateHz);
  const lowPass = plannedFir(kernel, `${kernel.length}-tap low-pass at ${GSR_CUTOFF_HZ} Hz`, {
    name: "low-pass",
    channels: described.label,
    cutoff_hz: GSR_CUTOFF_HZ,
  });
  const reach = Math.ceil((tonicSeconds * rateHz) / factor / 2);
  const labels = reach > 0 ? ["GSR", "Tonic", "Phasic"] : ["GSR"];
  const output = derivedSpec(source, {
    suffix: "gsr",
    type: "GSR",
    nominalRateHz: rateHz / factor,
    channels: labels.map((label) => ({ label, type: "GSR", unit })),
    steps: [
      ...(atOne ? [{ name: "resistance-to-conductance" }] : []),
      lowPass.record,
      { name: "downsample", factor },
      ...(reach > 0
        ? [{ name: "tonic-phasic", method: "opening", width_samples: 2 * reach + 1 }]
        : []),
    ],
    waitSeconds: (lowPass.waitSamples + factor * (1 + 2 * reach * (1 + BATCH_SHARE))) / rateHz,
  });
  // A resistance of zero is a reading out of range, and would flood the filter with infinity.
  const inverted = (value: number) => (value > 0 ? atOne! / value : NaN);
  const parts = reach > 0 ? "; tonic and phasic parts" : "";
  return {
    outputs: [output],
    description: `${described.label}: ${lowPass.description}; one sample in ${factor}${parts}`,
    convert: (channels) => [atOne ? channels[channel]!.map(inverted) : channels[channel]!],
    channels: [0],
    leastSamples: 0,
    begin: (present) =>
      seriesWorker([
        onChannels(lowPass.make, present.length > 0 ? [0] : [], 1),
        keepOneIn(factor, [], 1),
        ...(reach > 0 ? splitting(reach, present.length > 0) : []),
      ]),
  };
}
