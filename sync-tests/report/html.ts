import { describeLatency } from "../../core/stream/provenance.js";
import { escapeXml } from "../../core/stream/xml.js";
import { expectedOffsetOf, type PairResult, type StreamFacts, type SyncResult } from "../result.js";
import {
  TEST_NAMES,
  describeDetectable,
  describeEmulated,
  figuresOf,
  quantity,
} from "./figures.js";
import { badge, captioned, htmlTable, page, withCode } from "./page.js";
import { closeOverlay, histogram, lagPlot, wholeOverlay } from "./plots.js";

const STAMP_NAMES = {
  raw: "as sent",
  synced: "clock-synchronized, not smoothed",
  smoothed: "clock-synchronized and smoothed (jitter removed)",
};

const EDGE_METHOD =
  "An edge's time is where the signal crosses halfway between its levels before and " +
  "after, interpolated between samples, after mains hum and the decay caused by AC " +
  "coupling have been removed.";
const BLINK_METHOD =
  "A blink's time is the peak of its deflection in the EEG, and the middle of the dropout in gaze. " +
  "Dropouts under 50 ms or over 500 ms count as tracking losses, and partial blinks are left out.";
const VERDICT_METHOD =
  "Lag is target minus reference, so a positive lag means that the target is late. " +
  "The offset is its median, the drift its least-squares slope, the jitter its standard " +
  "deviation about that line, and the spread its range. " +
  "A pair passes when 90 % of the reference's events are matched, and no error beyond " +
  "the tolerance can be distinguished from the scatter of the measurement itself, which " +
  "comes from noise on the edges or from differences between blinks.";

function plotsOf(pair: PairResult, isBlink: boolean): string[] {
  const { overlay } = pair;
  const halves = [
    pair.matched > 0 ? captioned(histogram(pair), "Distribution of the lag.") : "",
    overlay
      ? captioned(closeOverlay(overlay, pair, isBlink), "The overlay below, enlarged at the event.")
      : "",
  ];
  return [
    captioned(
      lagPlot(pair),
      "Lag of each event. The band is the tolerance, the dashed line the drift, " +
        "red dots lie outside the band, and ticks on the time axis are unmatched events.",
    ),
    `<div class="row">${halves.join("")}</div>`,
    overlay
      ? captioned(
          wholeOverlay(overlay),
          `Overlay of ${overlay.windows.length} windows of 3 s, from the start (blue) to ` +
            "the end (orange), each aligned to a reference event. Spread over all events: " +
            `${quantity(pair.spreadMs, "ms")}. ` +
            (isBlink
              ? "A tracker's trace is 1 while it detects no eye."
              : "Later edges coincide only if the wave is periodic."),
        )
      : "",
  ];
}

function pairSection(pair: PairResult, isBlink: boolean): string {
  const figures = figuresOf(pair);
  const expected = `Expected offset: ${quantity(pair.expectedOffsetMs, "ms", true)}.`;
  return [
    `<h2>${badge(pair.verdict === "pass")} ${escapeXml(`${pair.target} against ${pair.reference}`)}</h2>`,
    `<p class="quiet">Compared: ${escapeXml(pair.method)}. ${expected}</p>`,
    htmlTable(
      [figures.map(([, value]) => value)],
      figures.map(([name]) => name),
    ),
    ...[describeDetectable(pair) ?? []].flat().map((text) => `<p>${text}</p>`),
    ...pair.faults.map(
      ({ kind, subkind, finding, remedy }) =>
        `<p class="fault"><b>${subkind ?? kind}:</b> ${escapeXml(finding)}<br><i>Remedy:</i> ${withCode(remedy)}</p>`,
    ),
    ...pair.notes.map((note) => `<p class="quiet">Note: ${withCode(note)}</p>`),
    ...plotsOf(pair, isBlink),
  ].join("\n");
}

function streamRow(stream: StreamFacts): string[] {
  const isRegular = stream.nominalRateHz > 0;
  return [
    stream.name,
    String(stream.samples),
    isRegular ? `${Number(stream.nominalRateHz.toFixed(4))} Hz` : "irregular",
    stream.effectiveRateHz === null ? "-" : `${stream.effectiveRateHz.toFixed(4)} Hz`,
    stream.gaps > 0 ? `${stream.gaps} (${stream.gapSeconds.toFixed(2)} s)` : "none",
    stream.addedSamples === undefined
      ? "-"
      : `${stream.addedSamples} added, ${stream.removedSamples} removed`,
    stream.compensation ?? "-",
    describeLatency(stream),
  ];
}

function settingRows({ settings, version }: SyncResult): string[][] {
  const { toleranceMs, periodSeconds } = settings;
  const expectOffsetMs = expectedOffsetOf(settings);
  const rows = {
    Reference: settings.reference,
    Targets: settings.targets.join("; "),
    Markers: settings.marker,
    "Target markers": settings.targetMarker,
    "Only blinks after": settings.after,
    Period: periodSeconds === undefined ? undefined : `${periodSeconds} s`,
    Polarity: settings.invert ? "targets inverted" : "as recorded",
    "Time stamps": STAMP_NAMES[settings.stamps ?? "synced"],
    Tolerance: toleranceMs === undefined ? "from the streams' sample periods" : `${toleranceMs} ms`,
    "Expected offset":
      expectOffsetMs === "auto" ? "the median lag" : `${[expectOffsetMs].flat().join(" to ")} ms`,
    Software: `driftlock ${version}`,
  };
  return Object.entries(rows).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, value]],
  );
}

/** One HTML file that needs nothing else. `recordingName` says what was judged. */
export function renderReport(result: SyncResult, recordingName: string): string {
  const { test } = result.settings;
  const streamHeading = [
    "stream",
    "samples",
    "nominal rate",
    "true rate",
    "gaps",
    "edits",
    "compensation",
    "latency",
  ];
  const body = [
    `<h1>${TEST_NAMES[test]} ${badge(result.verdict === "pass")}</h1>`,
    `<p class="quiet">${escapeXml(recordingName)}</p>`,
    ...[describeEmulated(result) ?? []].flat().map((text) => `<p>${escapeXml(text)}</p>`),
    ...result.warnings.map((warning) => `<p class="quiet">Warning: ${escapeXml(warning)}</p>`),
    ...result.pairs.map((pair) => pairSection(pair, test === "blink")),
    "<h2>Streams</h2>",
    htmlTable(result.streams.map(streamRow), streamHeading),
    "<h2>Method and settings</h2>",
    `<p>${test === "blink" ? BLINK_METHOD : EDGE_METHOD} ${VERDICT_METHOD}</p>`,
    htmlTable(settingRows(result)),
  ];
  return page(`${TEST_NAMES[test]}: ${result.verdict}, ${recordingName}`, body.join("\n"));
}
