// Charts as inline SVG, so that a report needs no script and prints as it looks.
import { escapeXml } from "../../core/stream/xml.js";
import { largest, smallest } from "../verdict/measure.js";

export interface Axis {
  label: string;
  from: number;
  to: number;
}

/** From data to pixels. */
export interface Scales {
  x: (value: number) => number;
  y: (value: number) => number;
}

export interface ChartLayout {
  title: string;
  width: number;
  x: Axis;
  y: Axis;
}

const HEIGHT = 250;
const MARGIN = { left: 58, right: 20, top: 10, bottom: 40 };

/** An axis that holds all the values, with a little room. */
export function axisOver(label: string, values: readonly number[]): Axis {
  const finite = values.filter(Number.isFinite);
  const [least, most] = [smallest(finite) || 0, largest(finite) || 0];
  const room = (most - least) * 0.06 || 1;
  return { label, from: least - room, to: most + room };
}

function ticksOf({ from, to }: Axis, about: number): number[] {
  const rough = (to - from) / about;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step) - first + 1;
  return Array.from({ length }, (_, at) => Number(((first + at) * step).toPrecision(10)));
}

export function chart(layout: ChartLayout, draw: (scales: Scales) => string): string {
  const { width } = layout;
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const scale =
    ({ from, to }: Axis, start: number, end: number) =>
    (value: number) =>
      Math.round(10 * (start + ((value - from) / (to - from)) * (end - start))) / 10;
  const [x, y] = [scale(layout.x, MARGIN.left, right), scale(layout.y, bottom, MARGIN.top)];
  const area = `${MARGIN.left} ${MARGIN.top} ${right - MARGIN.left} ${bottom - MARGIN.top}`;
  const [areaX, areaY, areaWidth, areaHeight] = area.split(" ");
  const box = `x="${areaX}" y="${areaY}" width="${areaWidth}" height="${areaHeight}"`;
  return [
    `<svg viewBox="0 0 ${width} ${HEIGHT}" role="img" aria-label="${escapeXml(layout.title)}">`,
    ...ticksOf(layout.x, width / 80).map(
      (tick) =>
        `<path class="grid" d="M${x(tick)} ${MARGIN.top}V${bottom}"/>` +
        `<text x="${x(tick)}" y="${bottom + 15}" text-anchor="middle">${tick}</text>`,
    ),
    ...ticksOf(layout.y, 6).map(
      (tick) =>
        `<path class="grid" d="M${MARGIN.left} ${y(tick)}H${right}"/>` +
        `<text x="${MARGIN.left - 6}" y="${y(tick) + 4}" text-anchor="end">${tick}</text>`,
    ),
    // A nested picture clips what is drawn to the plot's area.
    `<svg ${box} viewBox="${area}">${draw({ x, y })}</svg><rect class="frame" ${box}/>`,
    `<text x="${(MARGIN.left + right) / 2}" y="${HEIGHT - 6}" text-anchor="middle">${escapeXml(layout.x.label)}</text>`,
    `<text transform="translate(13 ${(MARGIN.top + bottom) / 2}) rotate(-90)" text-anchor="middle">${escapeXml(layout.y.label)}</text>`,
    "</svg>",
  ].join("");
}

type Point = readonly [x: number, y: number];

export function line(points: readonly Point[], attributes: string): string {
  if (points.length === 0) return "";
  return `<path ${attributes} d="M${points.map((point) => point.join(" ")).join("L")}"/>`;
}

/** Dots on the same spot are drawn once, which keeps the report of a long recording small. */
export function dots(points: readonly Point[], className: string): string {
  const spots = new Set(points.map(([x, y]) => `M${Math.round(x)} ${Math.round(y * 2) / 2}h0`));
  return spots.size > 0 ? `<path class="dots ${className}" d="${[...spots].join("")}"/>` : "";
}

export function box([x1, y1]: Point, [x2, y2]: Point, className: string): string {
  return `<path class="${className}" d="M${x1} ${y1}H${x2}V${y2}H${x1}Z"/>`;
}
