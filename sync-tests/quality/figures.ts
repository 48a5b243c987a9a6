// The figures that the terminal and the page both show, in the same words.
import { EEG_BAND_HZ } from "../../analysis/quality/limits.js";
import { median } from "../../core/statistics.js";
import { microvoltsAtOne } from "../../core/stream/units.js";
import type { Finding, MarkerCounts, QualityReport, StreamQuality } from "./result.js";
import {
  counted,
  duration,
  inUnit,
  listed,
  nominalRate,
  percent,
  rough,
  shortened,
  trueRate,
  whole,
} from "./wording.js";

const UNKNOWN = "not known";

export function describeRecording(report: QualityReport): string {
  const { format, streams, durationSeconds, date } = report;
  const facts = [
    format.toUpperCase(),
    counted(streams.length, "stream"),
    duration(durationSeconds),
  ];
  if (date) facts.push(`recorded ${shortened(date).replace(/^(.{10})T(\d\d:\d\d).*/, "$1 $2")}`);
  return facts.join(", ");
}

/** Advice that several findings share is given once. */
export function withoutRepeatedAdvice(findings: readonly Finding[]): Finding[] {
  const given = new Set<string | undefined>();
  return findings.map((finding) => {
    const advice = given.has(finding.advice) ? undefined : finding.advice;
    given.add(finding.advice);
    return { ...finding, advice };
  });
}

function describeLoss({ lostSamples, lostShare, gapCount }: StreamQuality): string {
  if (lostSamples === null) return UNKNOWN;
  return gapCount > 0 ? percent(lostShare ?? 0) : "no gaps";
}

function describeUncertainty({ timing, compensation }: StreamQuality): string {
  const usualMs = compensation === "none" ? null : (timing?.medianUncertaintyMs ?? null);
  return usualMs === null ? UNKNOWN : `±${rough(usualMs)} ms`;
}

/** The first row is the heading. A bridge's timing stream shows in its device's row. */
export function streamRows({ streams }: QualityReport): string[][] {
  const heading = "Stream,Type,Channels,Samples,Nominal rate,True rate,Loss,Uncertainty,Latency";
  const rows = streams.flatMap((stream) => {
    const { kind, samples, latency } = stream;
    if (kind === "timing") return [];
    const name = shortened(stream.title, 40) + (stream.emulated ? " (emulated)" : "");
    const basics = [name, shortened(stream.type, 20), whole(stream.channelCount), whole(samples)];
    if (kind !== "signal" || samples === 0) return [[...basics, "-", "-", "-", "-", "-"]];
    return [
      [
        ...basics,
        stream.nominalRateHz > 0 ? nominalRate(stream) : "none",
        trueRate(stream) ?? UNKNOWN,
        describeLoss(stream),
        describeUncertainty(stream),
        latency.isMeasured ? `${latency.ms ?? 0} ms, measured` : "not measured",
      ],
    ];
  });
  return [heading.split(","), ...rows];
}

type Fact = [name: string, text: string] | false;

function eegFacts({ channels, mainsHz, plots }: StreamQuality): Fact[] {
  const eeg = channels.filter(({ amplitude }) => amplitude !== null);
  const [first] = eeg;
  if (!first) return [];
  const alike = eeg.filter(({ unit }) => unit === first.unit);
  const usual = (field: "amplitude" | "hum") => {
    const text = inUnit(median(alike.flatMap((channel) => channel[field] ?? [])), first);
    return `${text} RMS in the median channel${microvoltsAtOne({ unit: first.unit ?? "" }) ? "" : ", unit not known"}`;
  };
  const topHz = (plots.spectrum?.median.length ?? 0) * (plots.spectrum?.binHz ?? 0);
  const none =
    topHz > 62 ? "none found at 50 or 60 Hz" : topHz > 52 ? "none found at 50 Hz" : UNKNOWN;
  return [
    [`EEG, ${EEG_BAND_HZ.from} to ${EEG_BAND_HZ.to} Hz`, usual("amplitude")],
    ["Mains hum", mainsHz === null ? none : `${mainsHz} Hz, ${usual("hum")}`],
  ];
}

/** What was measured of a stream's values. */
export function signalFacts(stream: StreamQuality): [name: string, text: string][] {
  const { channels, gaze, gsr } = stream;
  const statuses = {
    good: "good",
    hum: "with strong hum",
    noisy: "noisy",
    clipped: "clipped",
    flat: "flat",
    missing: "without values",
    unchecked: "not checked",
  };
  const counts = Object.entries(statuses).flatMap(([status, words]) => {
    const count = channels.filter((channel) => channel.status === status).length;
    return count > 0 ? `${count} ${words}` : [];
  });
  const isPartly = channels.some(
    ({ status, amplitude }) => status === "good" && amplitude === null,
  );
  const caveat = isPartly ? " (good: neither flat nor clipped; noise was not checked)" : "";
  const facts: Fact[] = [
    channels.some(({ shares }) => shares) && ["Channels", listed(counts) + caveat],
    ...eegFacts(stream),
    gaze !== null && ["Valid gaze", percent(gaze.validShare)],
    ...gsr.map(({ inRangeShare, medianMicrosiemens }): Fact => [
      "Skin conductance",
      inRangeShare === null
        ? "not checked, because the file gives no known unit"
        : `${percent(inRangeShare)} in range${medianMicrosiemens === null ? "" : `, median ${rough(medianMicrosiemens)} µS`}`,
    ]),
  ];
  return facts.filter((fact) => fact !== false);
}

export function timingFacts(stream: StreamQuality): [name: string, text: string][] {
  const { timing, scatterMs, compensation } = stream;
  const usual = describeUncertainty(stream);
  const edits =
    timing && timing.addedSamples + timing.removedSamples > 0
      ? `, ${counted(timing.addedSamples, "sample")} added and ${whole(timing.removedSamples)} removed`
      : "";
  const spacing = {
    even: "even",
    jittered: "jittered",
    bursts: "in bursts",
    irregular: "irregular",
  };
  const scatter = (scatterMs ?? 0) >= 0.01 ? `, ${rough(scatterMs!)} ms RMS from even spacing` : "";
  const facts: Fact[] = [
    ["Time stamps", spacing[stream.spacing] + scatter],
    [
      "Timing uncertainty",
      usual === UNKNOWN
        ? UNKNOWN
        : `${usual} (median), ±${rough(timing!.maxUncertaintyMs!)} ms at worst`,
    ],
    compensation !== null && ["Drift compensation", shortened(compensation) + edits],
    ["Latency", shortened(stream.latency.description, 200)],
  ];
  return facts.filter((fact) => fact !== false);
}

export function markerSource({ streams }: QualityReport, markers: MarkerCounts): string {
  const { title } = streams.find(({ id }) => id === markers.streamId)!;
  return shortened(markers.channel === null ? title : `${title}: ${markers.channel}`);
}

/** The `most` most frequent values with their counts, and then the rest in one row. */
export function markerRows({ values, total }: MarkerCounts, most: number): [string, string][] {
  const shown = values
    .slice(0, most)
    .sort((a, b) => a.value.localeCompare(b.value, "en", { numeric: true }));
  const rest = total - shown.reduce((sum, { count }) => sum + count, 0);
  const rows = shown.map(({ value, count }): [string, string] => [
    shortened(value) || "(empty)",
    whole(count),
  ]);
  return rest > 0 ? [...rows, ["(all other values)", whole(rest)]] : rows;
}
