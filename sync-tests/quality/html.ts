import { escapeXml } from "../../core/stream/xml.js";
import { captioned, htmlTable, page, withCode } from "../report/page.js";
import {
  describeRecording,
  markerRows,
  markerSource,
  signalFacts,
  streamRows,
  timingFacts,
  withoutRepeatedAdvice,
} from "./figures.js";
import { channelMap, overviewPlot, spectrumPlot, timelinePlot } from "./plots.js";
import type { Finding, MarkerCounts, QualityReport, StreamQuality } from "./result.js";
import { counted, shortened } from "./wording.js";

/** These keep the page small. The JSON has the rest. */
const MOST = { findings: 60, streams: 16, markerSources: 16, markerValues: 60 };

const STYLE = `
h1{margin-top:0}h2,h3{break-after:avoid}h3{font-size:1em;margin:1.4em 0 .3em}h2 small,h3 small{font-weight:400;color:#555d68}
svg,.key i,.summary,.level{print-color-adjust:exact}svg{display:block;width:100%}tr,.findings li{break-inside:avoid}
.summary{font-size:1.15em;font-weight:600;padding:.6em .9em;border-left:5px solid;border-radius:4px}
.problems,.problem{color:#8c1d18;background:#fbe9e7}.warnings,.warning{color:#6b4500;background:#fdf1d6}
.clean{color:#14602f;background:#e6f4ea}.note{color:#39404a;background:#eceef2}
.findings{list-style:none;padding:0}.findings li{display:grid;grid-template-columns:5.2em 1fr;gap:.8em;align-items:baseline;margin:.6em 0}
.level{font-size:.82em;font-weight:600;text-align:center;border-radius:4px;padding:.1em 0;text-transform:capitalize}
.wide{overflow-x:auto;font-size:.95em}.wide td{white-space:nowrap}.wide th{vertical-align:bottom}.wide td:nth-child(-n+2){white-space:normal;overflow-wrap:anywhere;min-width:6em}
.facts th{width:10.5em;font-weight:400;color:#555d68;vertical-align:top}.row{align-items:start}
.counts{columns:14em;gap:3.5em;font-size:.92em;font-variant-numeric:tabular-nums}
.counts div{display:flex;justify-content:space-between;gap:1em;border-bottom:1px solid #e3e5ea;padding:.15em 0;break-inside:avoid}.counts b{font-weight:600}.counts span{white-space:nowrap;color:#555d68}
.methods{background:#f5f6f8;padding:.8em 1em;border-radius:4px;user-select:all}
.key{white-space:nowrap;margin-right:1em}.key i{display:inline-block;width:.9em;height:.9em;margin-right:.35em;vertical-align:-.1em;background:currentColor}
svg .scale{font-size:11px;fill:#555d68}path{fill:currentColor}
.key .again{clip-path:polygon(0 0,100% 0,50% 100%)}
.data{color:#8db4de}.gap,.clipped{color:#b3261e}.again,.flat{color:#1c2127}.event{color:#5b4a9e}
.good{color:#d5e9db}.missing{color:#98a0ab}.noisy{color:#e69f00}.hum{color:#8db4de}
.ribbon{color:#b9d1eb;stroke:#2f6fb3;stroke-width:.7;stroke-linejoin:round}.spread{color:#cfe0f2}.middle{fill:none;stroke:#1d4f87;stroke-width:1.3}
@media screen and (max-width:640px){.row{grid-template-columns:1fr}}@media print{body{font-size:12px;margin:0 auto}}`;

function findingItem({ level, text, advice }: Finding): string {
  const more = advice ? `<br><span class="quiet">${withCode(advice)}</span>` : "";
  return `<li><span class="level ${level}">${level}</span><span>${escapeXml(shortened(text, 600))}${more}</span></li>`;
}

function leftOut(count: number, most: number, noun: string): string {
  return count > most
    ? `<p class="quiet">Not shown: ${counted(count - most, `more ${noun}`)}. The JSON report has them all.</p>`
    : "";
}

function withKey(svg: string, key: Record<string, string>, caption: string): string {
  const entries = Object.entries(key).map(
    ([name, words]) => `<span class="key"><i class="${name}"></i>${words}</span>`,
  );
  return `<figure>${svg}<figcaption>${entries.join(" ")} ${caption}</figcaption></figure>`;
}

function markerSection(report: QualityReport, markers: MarkerCounts): string {
  const rows = markerRows(markers, MOST.markerValues).map(
    ([value, count]) => `<div><b>${escapeXml(value)}</b><span>× ${count}</span></div>`,
  );
  const values = `${markers.unlisted > 0 ? "over " : ""}${counted(markers.values.length, "value")}`;
  return `<h3>${escapeXml(markerSource(report, markers))} <small>${counted(markers.total, "marker")}, ${values}</small></h3><div class="counts">${rows.join("")}</div>`;
}

function streamSection(stream: StreamQuality, durationSeconds: number): string {
  const { title, type, emulated, channelCount, plots, isOnTimeline } = stream;
  const about = [shortened(type), counted(channelCount, "channel"), emulated ? "emulated" : ""];
  const facts = `<div class="facts">${htmlTable([...signalFacts(stream), ...timingFacts(stream)])}</div>`;
  const spectrum =
    plots.spectrum &&
    captioned(
      spectrumPlot(plots.spectrum),
      "The median of the EEG channels, and the range of the middle 80 %.",
    );
  const overview = isOnTimeline ? overviewPlot(stream, durationSeconds) : "";
  const map = channelMap(stream, durationSeconds);
  const some =
    plots.traces.length < channelCount
      ? ` in ${plots.traces.length} of ${counted(channelCount, "channel")}`
      : "";
  const key = {
    good: "good",
    hum: "strong hum",
    noisy: "noisy",
    clipped: "clipped",
    flat: "flat",
    missing: "no values",
  };
  return [
    `<h2>${escapeXml(shortened(title))} <small>${escapeXml(about.filter(Boolean).join(", "))}</small></h2>`,
    spectrum ? `<div class="row">${facts}${spectrum}</div>` : facts,
    overview &&
      captioned(
        overview,
        plots.traces.length > 0
          ? `Range of the raw values${some}. The largest peaks are cut off.`
          : "",
      ),
    map.svg &&
      withKey(
        map.svg,
        key,
        map.hidden > 0
          ? `The worst channels; ${map.hidden} more have problems some of the time.`
          : "Checked channels without a problem are not shown.",
      ),
  ].join("\n");
}

/** One HTML file that needs nothing else and runs no script. */
export function renderQualityReport(report: QualityReport, recordingName: string): string {
  const { findings, markers, durationSeconds, description } = report;
  const isJudged = (stream: StreamQuality) => Number(signalFacts(stream).length > 0);
  const signals = report.streams
    .filter(({ kind, samples }) => kind === "signal" && samples > 1)
    .sort((a, b) => isJudged(b) - isJudged(a));
  const [heading, ...rows] = streamRows(report);
  const body = [
    `<h1>${escapeXml(recordingName)}</h1>`,
    `<p class="quiet">Recording report: ${escapeXml(describeRecording(report))}</p>`,
    description ? `<p>${escapeXml(shortened(description, 1000))}</p>` : "",
    `<p class="summary ${report.assessment}">${escapeXml(report.summary)}</p>`,
    `<ul class="findings">${withoutRepeatedAdvice(findings.slice(0, MOST.findings)).map(findingItem).join("\n")}</ul>`,
    leftOut(findings.length, MOST.findings, "finding"),
    "<h2>Timeline</h2>",
    withKey(
      timelinePlot(report),
      { data: "samples", gap: "gap", again: "reconnection", event: "markers and events" },
      "Times count from the first sample.",
    ),
    `<div class="wide">${htmlTable(rows, heading)}</div>`,
    "<p class=\"quiet\">Uncertainty is the median 95 % bound on a time stamp's error, apart from the latency. Only driftlock's bridges record it.</p>",
    markers.length > 0 ? "<h2>Markers</h2>" : "",
    ...markers.slice(0, MOST.markerSources).map((one) => markerSection(report, one)),
    leftOut(markers.length, MOST.markerSources, "marker stream"),
    ...signals.slice(0, MOST.streams).map((stream) => streamSection(stream, durationSeconds)),
    leftOut(signals.length, MOST.streams, "stream"),
    "<h2>For your methods section</h2>",
    `<p class="methods">${escapeXml(report.methods)}</p>`,
  ];
  return page(`Recording report: ${recordingName}`, body.filter(Boolean).join("\n"), STYLE);
}
