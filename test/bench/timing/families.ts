// The error and the honesty of the bound, on the reference simulator's kinds of link.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { mean, median, quantile } from "../../../core/statistics.js";
import { stampLive, stampWithHindsight } from "../../../core/timing/hindsight.js";
import { clockOf } from "../../core/timing/scenarios.js";

/** The fit was tuned on seeds under 7000. */
const FIRST_SEED = Number(process.env.TIMING_SEED ?? 10001);
/** With a quarter as many, the 90th percentile varies by a fifth between sets of seeds. */
const SEEDS = 96;

interface Score {
  p95: number;
  claimed: number;
  covered: number;
  overclaimed: number;
}

function summary(scores: Score[]): string[] {
  const all = (key: keyof Score) => scores.map((score) => score[key]);
  return [
    `${median(all("p95")).toFixed(2)} / ${quantile(all("p95"), 0.9).toFixed(2)}`,
    median(all("claimed")).toFixed(2),
    `${(100 * mean(all("covered"))).toFixed(1)} %`,
    `${(100 * mean(all("overclaimed"))).toFixed(1)} %`,
  ];
}

export async function families(): Promise<string[][]> {
  const samples = process.env.DRIFTLOCK_SAMPLES;
  if (!samples) return [["Set DRIFTLOCK_SAMPLES to score the fit on the reference links."]];
  const load = (name: string) => import(pathToFileURL(join(samples, "simulations", name)).href);
  const [links, { score }] = [await load("links.mjs"), await load("peers.mjs")];
  const columns = ["p95 ms, median / 90 %", "bound ms", "covered", "overclaimed"];
  const rows = [["live, then with hindsight", ...columns, ...columns]];
  const all: Score[][] = [[], []];
  for (const family of links.families) {
    console.error(`Scoring ${SEEDS} runs of ${family}...`);
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      const { params, rows: arrivals } = links.scenario(family, seed);
      const column = (key: string) =>
        Float64Array.from(arrivals, (row: Record<string, number>) => row[key]);
      const log = {
        arrivalSeconds: column("arrival"),
        ticks: params.wrap ? column("counter") : undefined,
      };
      [stampLive, stampWithHindsight].forEach((stamp, index) => {
        const stamped = stamp(log, clockOf({ rateHz: params.rate, wrap: params.wrap }));
        const boundsMs = stamped.uncertaintiesSeconds.map((seconds) => seconds * 1000);
        all[index].push(score(arrivals, stamped.stampsSeconds, boundsMs));
      });
    }
    rows.push([family, ...all.flatMap((scores) => summary(scores.slice(-SEEDS)))]);
  }
  return [...rows, ["all", ...all.flatMap(summary)]];
}
