// Plots against time, one above the other on one axis.
import { escapeXml } from "../../core/stream/xml.js";
import type { Series } from "./result.js";
import { PART_COUNT } from "./timeline.js";
import { clock, shortened } from "./wording.js";

const PART_WIDTH = 2.5;
export const TRACK_WIDTH = PART_COUNT * PART_WIDTH;
const MARGIN = { left: 170, right: 110, bottom: 22 };
const LABEL_CHARACTERS = 22;
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];
const MOST_TICKS = 9;

export interface Track {
  label: string;
  height: number;
  /** SVG within `TRACK_WIDTH` by `height`. */
  drawing: string;
  /** On the right: one text, or the values at the top and the bottom. */
  legend?: string | [top: string, bottom: string];
  /** The space below it. */
  gap?: number;
}

const tenth = (value: number) => Math.round(value * 10) / 10;

export function rectangle(x: number, width: number, y: number, height: number): string {
  return `M${tenth(x)} ${tenth(y)}h${tenth(width)}v${tenth(height)}h${-tenth(width)}z`;
}

export function path(className: string, shapes: readonly string[]): string {
  return shapes.length > 0 ? `<path class="${className}" d="${shapes.join("")}"/>` : "";
}

/** The runs of parts for which `has` holds, as `[first, end]`. */
function runsOf(has: (part: number) => boolean): [number, number][] {
  const runs: [number, number][] = [];
  for (let part = 0; part < PART_COUNT; part++) {
    if (!has(part)) continue;
    if (runs.at(-1)?.[1] === part) runs.at(-1)![1]++;
    else runs.push([part, part + 1]);
  }
  return runs;
}

export function blocks(has: (part: number) => boolean, height: number): string[] {
  return runsOf(has).map(([first, end]) =>
    rectangle(first * PART_WIDTH, (end - first) * PART_WIDTH, 0, height),
  );
}

/** A tick for each part with events, taller where there are more. */
export function ticks(counts: Series, height: number): string {
  const most = Math.max(...counts.map((count) => count ?? 0));
  const shapes = counts.flatMap((count, part) => {
    const size = height * (0.5 + (0.5 * (count ?? 0)) / most);
    return count ? rectangle(part * PART_WIDTH + 0.5, 1.5, height - size, size) : [];
  });
  return path("event", shapes);
}

/** The area between two series. It is broken only where `lost` says so, since slow streams skip parts. */
export function ribbon(
  { low, high, lost }: { low: Series; high: Series; lost: Series },
  [from, to]: [number, number],
  height: number,
): string {
  const y = (value: number) =>
    tenth(height * (1 - Math.min(Math.max(to > from ? (value - from) / (to - from) : 0.5, 0), 1)));
  const shapes = runsOf((part) => high[part] !== null || !lost[part]).flatMap(([first, end]) => {
    const parts = Array.from({ length: end - first }, (_, at) => first + at);
    const filled = parts.filter((part) => high[part] !== null);
    // One point alone would draw nothing, so it gets its part's width.
    const places = filled.length === 1 ? [0, 1] : [0.5];
    const edge = (series: Series) =>
      filled.flatMap((part) =>
        places.map((place) => `${tenth((part + place) * PART_WIDTH)} ${y(series[part]!)}`),
      );
    const points = [...edge(high), ...edge(low).reverse()];
    return points.length > 0 ? `M${points.join(" ")}z` : [];
  });
  return path("ribbon", shapes);
}

function axis(durationSeconds: number, bottom: number): string {
  const least = durationSeconds / MOST_TICKS;
  const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? Math.ceil(least / 3600) * 3600;
  return Array.from({ length: Math.floor(durationSeconds / step) + 1 }, (_, at) => {
    const x = tenth(MARGIN.left + ((at * step) / (durationSeconds || 1)) * TRACK_WIDTH);
    return `<path class="grid" d="M${x} 0V${bottom + 3}"/><text x="${x}" y="${bottom + 16}" text-anchor="middle">${clock(at * step)}</text>`;
  }).join("");
}

function legendOf({ legend, height }: Track): string {
  const text = (words: string, y: number) =>
    `<text class="scale" x="${TRACK_WIDTH + 8}" y="${y}">${escapeXml(shortened(words, 17))}</text>`;
  if (Array.isArray(legend)) return text(legend[0], 9) + text(legend[1], height - 1);
  return legend ? text(legend, height / 2 + 4) : "";
}

export function stackTracks(title: string, tracks: readonly Track[], seconds: number): string {
  let top = 4;
  const groups = tracks.map((track) => {
    const { label, height, drawing, gap = height > 20 ? 14 : 8 } = track;
    const name = `<text x="-8" y="${height / 2 + 4}" text-anchor="end">${escapeXml(shortened(label, LABEL_CHARACTERS))}</text>`;
    const group = `<g transform="translate(${MARGIN.left} ${top})">${label && name}${drawing}${legendOf(track)}</g>`;
    top += height + gap;
    return group;
  });
  const size = `${MARGIN.left + TRACK_WIDTH + MARGIN.right} ${top + MARGIN.bottom}`;
  return `<svg viewBox="0 0 ${size}" role="img" aria-label="${escapeXml(title)}">${axis(seconds, top)}${groups.join("")}</svg>`;
}
