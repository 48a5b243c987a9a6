import uPlot from "uplot";
import type { Channel } from "../../../../core/stream/channels.js";
import { amount } from "../../wording.js";
import { hostSecondsAt, plotMarkers, subscribePlot } from "../live.js";
import { AXIS, FONT_FAMILY, followWidth } from "./chart.js";
import { Columns } from "./columns.js";
import { Raster, extentOf, type Extent } from "./raster.js";

/** Each channel fills its lane; all share the largest one's scale; or this many units fill a lane. */
export type Scale = "each" | "shared" | number;

export interface ScopeSource {
  streamId: string;
  nominalRateHz: number;
  channels: readonly (Channel & { index: number })[];
  spanSeconds: number;
}

const FRAME_MS = 30;
/** Samples are this old at most when they reach the page, so the traces have no ragged end. */
const DELAY_SECONDS = 0.15;
const MAX_COLUMNS = 2400;
const MAX_LABEL_CHARACTERS = 24;
const CHARACTER_WIDTH = 8;
const EXTENTS_WIDTH = 150;
const LANE_FILL = 0.86;
const SHORTEST_GAP_SECONDS = 0.1;
const GAP_SAMPLES = 3;
const MARKER_COLOUR = "#9a3f00";
const UNIT_SIGNS: Record<string, string> = {
  microvolts: "µV",
  microsiemens: "µS",
  volts: "V",
  millivolts: "mV",
  millimeters: "mm",
  pixels: "px",
};

function heightOf(lanes: number): number {
  return Math.round(lanes * Math.min(Math.max(420 / lanes, 14), 96)) + 76;
}

function extentText({ low, high }: Extent, unit = ""): string {
  if (low > high) return "no data";
  // Enough digits to tell the two apart.
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(high - low || 1)), 0), 6);
  const text = (value: number) =>
    Math.abs(value) < 1e9 ? amount(value, decimals) : value.toExponential(2);
  const range = low === high ? text(low) : `${text(low)} … ${text(high)}`;
  return `${range} ${UNIT_SIGNS[unit] ?? unit}`;
}

/** A scrolling plot with a lane for each channel. uPlot draws its axes. */
export class Scope {
  scale: Scale = "each";
  private readonly chart: uPlot;
  private readonly stopFollowingWidth: () => void;
  private readonly labelsWidth: number;
  private columns!: Columns;
  private columnCount = 0;
  private raster: Raster | undefined;
  private extents: Extent[] = [];
  private unsubscribe: (() => void) | undefined;
  private endSeconds = 0;
  private drawnMs = 0;
  private animation = 0;

  constructor(
    private readonly container: HTMLElement,
    private readonly source: ScopeSource,
  ) {
    const { channels, spanSeconds } = source;
    const labels = channels.map(({ label }) => label.slice(0, MAX_LABEL_CHARACTERS));
    this.labelsWidth = 14 + CHARACTER_WIDTH * Math.max(...labels.map(({ length }) => length));
    const lanes: uPlot.Axis = {
      ...AXIS,
      grid: { show: false },
      ticks: { show: false },
      splits: channels.map((_, lane) => lane + 0.5),
    };
    const extents = () => this.extents.map((each, lane) => extentText(each, channels[lane]!.unit));
    const options: uPlot.Options = {
      width: container.clientWidth,
      height: heightOf(channels.length),
      padding: [22, 0, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: [-spanSeconds, 0] },
        y: { dir: -1, range: [0, channels.length] },
      },
      series: [{}, { paths: () => null, points: { show: false } }],
      axes: [
        { ...AXIS, size: 32, label: "seconds", labelSize: 20 },
        { ...lanes, size: this.labelsWidth, values: labels },
        { ...lanes, size: EXTENTS_WIDTH, side: 1, scale: "y", values: extents },
      ],
      hooks: { draw: [(chart) => this.drawTraces(chart)] },
    };
    const corners: uPlot.AlignedData = [
      [-spanSeconds, 0],
      [0, channels.length],
    ];
    this.chart = new uPlot(options, corners, container);
    this.stopFollowingWidth = followWidth(this.chart, container);
    this.animation = requestAnimationFrame(this.animate);
  }

  /** The stream's last minute is on the server, so nothing is missed by a pause. */
  setPaused(isPaused: boolean): void {
    this.unsubscribe?.();
    this.unsubscribe = undefined;
    if (isPaused) return;
    const { streamId, channels, spanSeconds } = this.source;
    const width = this.container.clientWidth - this.labelsWidth - EXTENTS_WIDTH;
    const pixels = Math.round(width * devicePixelRatio);
    this.columnCount = Math.min(Math.max(pixels, 100), MAX_COLUMNS);
    this.columns = new Columns(channels.length, 2 * this.columnCount);
    const wish = { streamId, spanSeconds, channels: channels.map(({ index }) => index) };
    this.unsubscribe = subscribePlot({ ...wish, columns: this.columnCount }, (thinned) =>
      this.columns.add(thinned),
    );
  }

  /** The plot as it stands, on white, under a title. */
  snapshot(title: string): Promise<Blob | null> {
    const plot = this.chart.ctx.canvas;
    const margin = 28 * devicePixelRatio;
    const canvas = document.createElement("canvas");
    Object.assign(canvas, { width: plot.width, height: plot.height + margin });
    const context = canvas.getContext("2d")!;
    context.fillStyle = "#fff";
    context.fillRect(0, 0, canvas.width, canvas.height);
    context.drawImage(plot, 0, margin);
    context.fillStyle = "#000";
    context.font = `${margin / 2}px ${FONT_FAMILY}`;
    context.fillText(title, margin / 2, 0.75 * margin);
    return new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
  }

  destroy(): void {
    cancelAnimationFrame(this.animation);
    this.unsubscribe?.();
    this.stopFollowingWidth();
    this.chart.destroy();
  }

  private readonly animate = (nowMs: number): void => {
    this.animation = requestAnimationFrame(this.animate);
    if (nowMs - this.drawnMs < FRAME_MS || this.columnCount === 0) return;
    this.drawnMs = nowMs;
    const { top, bottom } = this.container.getBoundingClientRect();
    if (this.unsubscribe) this.endSeconds = hostSecondsAt(nowMs) - DELAY_SECONDS;
    if (bottom < 0 || top > innerHeight) return;
    this.paint();
    this.chart.redraw(false, true);
  };

  private paint(): void {
    const { columns, columnCount, scale, source } = this;
    const height = Math.max(Math.round(this.chart.bbox.height || 0), 1);
    if (this.raster?.width !== columnCount || this.raster.height !== height)
      this.raster = new Raster(columnCount, height, 1.2 * devicePixelRatio);
    const columnSeconds = source.spanSeconds / columnCount;
    const firstIndex = Math.floor(this.endSeconds / columnSeconds) - columnCount + 1;
    const places = columns.locate(firstIndex, columnCount);
    this.extents = source.channels.map((_, channel) => extentOf(columns, places, channel));
    const widest = Math.max(...this.extents.map(({ low, high }) => high - low));
    const laneHeight = height / source.channels.length;
    const lanes = this.extents.map(({ low, high, mean }, channel) => {
      const fitted = (scale === "each" ? high - low : widest) / LANE_FILL;
      const units = typeof scale === "number" ? scale : fitted;
      const pixelsPerUnit = units > 0 ? laneHeight / units : 0;
      const middleY = (channel + 0.5) * laneHeight;
      // On a fixed scale a peak may leave the lane, but the baseline must stay by its label.
      const middleValue = typeof scale === "number" ? mean : (low + high) / 2;
      return { channel, middleY, middleValue, pixelsPerUnit };
    });
    const gapSeconds = Math.max(GAP_SAMPLES / source.nominalRateHz, SHORTEST_GAP_SECONDS);
    this.raster.paint(columns, places, lanes, Math.min(gapSeconds / columnSeconds, columnCount));
  }

  private drawTraces(chart: uPlot): void {
    if (!this.raster) return;
    const { ctx, bbox } = chart;
    ctx.save();
    ctx.drawImage(this.raster.canvas, bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.fillStyle = MARKER_COLOUR;
    ctx.font = `${12 * devicePixelRatio}px ${FONT_FAMILY}`;
    ctx.textAlign = "left";
    ctx.textBaseline = "bottom";
    const shown = plotMarkers
      .map(({ hostSeconds, text }) => ({ seconds: hostSeconds - this.endSeconds, text }))
      .filter(({ seconds }) => seconds <= 0 && seconds >= -this.source.spanSeconds)
      .sort((a, b) => a.seconds - b.seconds);
    let freeX = 0;
    for (const { seconds, text } of shown) {
      const x = Math.round(chart.valToPos(seconds, "x", true));
      ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
      if (x < freeX) continue;
      ctx.fillText(text, x, bbox.top - 2);
      freeX = x + ctx.measureText(`${text}  `).width;
    }
    ctx.restore();
  }
}
