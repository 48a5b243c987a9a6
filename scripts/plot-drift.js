// Runs the built demo with and without compensation, and draws both results in docs/drift.svg.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { checkSync, openRecording } from "../dist/index.js";

const DURATION_SECONDS = 30;
const RUNS = [
  { mode: "none", label: "Without compensation", colour: "#c2410c" },
  { mode: "per-second", label: "With driftlock", colour: "#0369a1" },
];
const [WIDTH, HEIGHT] = [720, 280];
const PLOT = { left: 70, right: 520, top: 44, bottom: 230 };
const [STEP_SECONDS, STEP_MS] = [5, 100];

async function runDemo(mode) {
  const out = mkdtempSync(join(tmpdir(), "driftlock-plot-"));
  const flags = ["--duration", `${DURATION_SECONDS}`, "--compensation", mode, "--out", out];
  const { stdout, stderr } = spawnSync(
    process.execPath,
    ["dist/app/cli/main.js", "demo", ...flags, "--json"],
    { encoding: "utf8" },
  );
  if (!stdout) throw new Error(`The demo gave no result:\n${stderr}`);
  // The JSON leaves out the lag of each edge, so the same pair is checked again.
  const demo = JSON.parse(stdout);
  const [{ reference, target }] = demo.pairs;
  const recording = await openRecording(demo.recording);
  const { pairs } = await checkSync(recording, { test: "square", reference, targets: [target] });
  await recording.close();
  rmSync(out, { recursive: true });
  return pairs[0];
}

const runs = [];
for (const run of RUNS) runs.push({ ...run, ...(await runDemo(run.mode)) });
const lagsMs = runs.flatMap(({ series }) => series.lagsMs);
const endSeconds = Math.max(...runs.map(({ series }) => series.atSeconds.at(-1)));
const lowMs = Math.floor(Math.min(...lagsMs) / STEP_MS) * STEP_MS;
const highMs = Math.max(...lagsMs, 0) + STEP_MS / 4;

const between = (from, to, share) => Number((from + (to - from) * share).toFixed(1));
const x = (seconds) => between(PLOT.left, PLOT.right, seconds / endSeconds);
const y = (ms) => between(PLOT.bottom, PLOT.top, (ms - lowMs) / (highMs - lowMs));
const ticks = (from, to, step) =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);
const text = (left, top, words, attributes) =>
  `<text x="${left}" y="${top}" ${attributes}>${words}</text>`;

function curve({ series: { atSeconds, lagsMs }, label, colour, maxErrorMs, verdict }) {
  const [left, top] = [PLOT.right + 14, y(lagsMs.at(-1))];
  const result = `up to ${maxErrorMs.toFixed(0)} ms: ${verdict.toUpperCase()}`;
  return [
    `<g fill="${colour}">`,
    ...atSeconds.map((at, index) => `<circle cx="${x(at)}" cy="${y(lagsMs[index])}" r="3"/>`),
    text(left, top - 4, label, 'font-weight="bold"'),
    text(left, top + 14, result, ""),
    "</g>",
  ];
}

const title = "How far an emulated EPOC's time stamps are from the reference, in ms";
const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="14" fill="#222">`,
  `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
  text(PLOT.left, 24, title, 'font-weight="bold"'),
  ...ticks(lowMs, highMs, STEP_MS).flatMap((ms) => [
    `<path d="M${PLOT.left} ${y(ms)}H${PLOT.right}" stroke="${ms === 0 ? "#777" : "#ddd"}"/>`,
    text(PLOT.left - 10, y(ms) + 5, ms, 'text-anchor="end"'),
  ]),
  ...ticks(0, endSeconds, STEP_SECONDS).map((seconds) =>
    text(x(seconds), PLOT.bottom + 20, seconds, 'text-anchor="middle"'),
  ),
  text(x(endSeconds / 2), HEIGHT - 10, "Time in the demo, in s", 'text-anchor="middle"'),
  ...runs.flatMap(curve),
  "</svg>\n",
];
writeFileSync("docs/drift.svg", svg.join("\n"));
