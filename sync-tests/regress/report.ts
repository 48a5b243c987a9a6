import { escapeXml } from "../../core/stream/xml.js";
import { VERSION } from "../../core/version.js";
import { axisOver, chart, dots, line } from "../report/chart.js";
import { quantity } from "../report/figures.js";
import { renderTestSuite } from "../report/junit.js";
import { badge, captioned, htmlTable, page } from "../report/page.js";
import { HALF_WIDTH } from "../report/plots.js";
import type { PairFigures } from "./baseline.js";
import type { PastRun } from "./history.js";
import type { Outcome, Regression } from "./run.js";

export const PAIR_HEADING = ["check", "matched", "offset", "jitter", "drift", "largest error"];

export function pairCells(pair: PairFigures): string[] {
  return [
    pair.verdict === "pass" ? "pass" : `fail: ${pair.faults[0]}`,
    `${pair.matched}/${pair.events}`,
    quantity(pair.offsetMs, "ms", true),
    quantity(pair.jitterMs, "ms"),
    quantity(pair.driftPpm, "ppm", true),
    quantity(pair.maxErrorMs, "ms"),
  ];
}

export function tally({ fixtures }: Regression): string {
  const count = (wanted: Outcome["status"]) =>
    fixtures.filter(({ status }) => status === wanted).length;
  const updated = count("updated") > 0 ? ` Baselines updated: ${count("updated")}.` : "";
  return `Fixtures that regressed: ${count("regressed")} of ${fixtures.length}.${updated}`;
}

/** One test case for each fixture. */
export function renderRegressionJunit({ fixtures }: Regression): string {
  const cases = fixtures.map(({ name, status, findings, pairs }) => ({
    name,
    failure:
      status === "regressed" ? { type: "regression", message: findings.join(" ") } : undefined,
    output: pairs.map((pair) => `${pair.target}: ${pairCells(pair).join(", ")}`).join("\n"),
  }));
  return renderTestSuite("driftlock.regress", cases);
}

const TRENDS = [
  ["maxErrorMs", "Largest error (ms)"],
  ["driftPpm", "Drift (ppm)"],
] as const;

function trendPlots(name: string, target: string, history: readonly PastRun[]): string {
  const figures = TRENDS.map(([key, label]) => {
    const points = history.flatMap(({ fixtures }, run) => {
      const outcome = fixtures.find((one) => one.name === name);
      const value = outcome?.pairs.find((pair) => pair.target === target)?.[key] ?? null;
      return value === null ? [] : [{ run: run + 1, value, status: outcome!.status }];
    });
    const runs = { label: "Run", from: 0, to: Math.max(history.length + 1, 6) };
    const values = axisOver(label, [0, ...points.map(({ value }) => value)]);
    const svg = chart({ title: label, width: HALF_WIDTH, x: runs, y: values }, ({ x, y }) => {
      const spots = points.map(({ run, value }) => [x(run), y(value)] as const);
      const regressed = spots.filter((_, at) => points[at]!.status === "regressed");
      return line(spots, 'class="trend"') + dots(spots, "inside") + dots(regressed, "outside");
    });
    return captioned(svg, `Trend of ${target}: ${label.toLowerCase()}. Red runs regressed.`);
  });
  return `<div class="row">${figures.join("")}</div>`;
}

function fixtureSection(outcome: Outcome, history: readonly PastRun[]): string {
  const { name, status, description = "", findings, pairs, baselinePairs } = outcome;
  const mustFail = baselinePairs.some(({ verdict }) => verdict === "fail");
  const rows = [
    ...pairs.map((pair) => [pair.target, "today", ...pairCells(pair)]),
    ...baselinePairs.map((pair) => [pair.target, "baseline", ...pairCells(pair)]),
  ].sort((a, b) => a[0]!.localeCompare(b[0]!));
  return [
    `<h2>${badge(status !== "regressed", status.toUpperCase())} ${escapeXml(name)}</h2>`,
    `<p class="quiet">${escapeXml(description)}${mustFail ? " The check is meant to fail here." : ""}</p>`,
    ...findings.map((finding) => `<p class="fault">${escapeXml(finding)}</p>`),
    rows.length > 0 ? htmlTable(rows, ["target", "", ...PAIR_HEADING]) : "",
    ...(history.length > 0 ? pairs.map(({ target }) => trendPlots(name, target, history)) : []),
  ].join("\n");
}

/** With a history, it also plots each pair's trend. */
export function renderRegressionReport(
  regression: Regression,
  history: readonly PastRun[],
): string {
  const [first, last] = [history[0], history.at(-1)].map((run) => run?.date.slice(0, 10));
  const runs = first ? ` Runs in the history: ${history.length}, from ${first} to ${last}.` : "";
  const isFine = ({ status }: Outcome) => Number(status !== "regressed");
  const body = [
    `<h1>Regression ${badge(regression.verdict === "pass")}</h1>`,
    `<p class="quiet">${tally(regression)}${runs} Software: driftlock ${VERSION}.</p>`,
    ...regression.fixtures
      .toSorted((a, b) => isFine(a) - isFine(b))
      .map((outcome) => fixtureSection(outcome, history)),
  ];
  return page(`Regression: ${regression.verdict}`, body.join("\n"));
}
