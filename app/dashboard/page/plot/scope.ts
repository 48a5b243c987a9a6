import { unitSymbol } from "../../../../core/stream/units.js";
import type { PlottedChannel } from "../../state.js";
import { amount, stopwatch } from "../../wording.js";
import { FONT_FAMILY, GRID_COLOUR, TEXT_COLOUR } from "./chart.js";
import type { Columns } from "./columns.js";
import { Raster, extentOf, type Extent } from "./raster.js";

/** Each channel fills its lane; all share the largest one's scale; or this many units fill a lane. */
export type Scale = "each" | "shared" | number;

export interface Track {
  /** Left out where the plot holds one stream, which is named above it. */
  title?: string;
  rateHz: number;
  channels: readonly PlottedChannel[];
}

export interface Picture {
  tracks: readonly (Track & { columns: Columns })[];
  endSeconds: number;
  spanSeconds: number;
  /** The axis shows the time since this. Without it, the seconds before the end. */
  originSeconds?: number;
  markers: readonly { seconds: number; text: string }[];
  scale: Scale;
}

/** The same for every plot, so that the time axes of plots of one width line up. In CSS pixels. */
const MARGIN = { left: 100, top: 20, bottom: 24 };
/** Room for each channel's range of values, which a narrow plot does without. */
const RANGES = { width: 128, fromPlotWidth: 640, otherwise: 18 };
const TITLE_HEIGHT = 20;
const LEAST_LANE_HEIGHT = 7;
const LABEL_HEIGHT = 13;
const TICK_DISTANCE = 64;
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 21_600];
const MAX_COLUMNS = 2400;
const LANE_FILL = 0.86;
const SHORTEST_GAP_SECONDS = 0.1;
const GAP_SAMPLES = 3;
const MARKER_COLOUR = "#9a3f00";
const UNIT_SIGNS: Record<string, string> = { millimeters: "mm", pixels: "px" };

function extentText({ low, high }: Extent, unit = ""): string {
  if (low > high) return "no data";
  // Enough digits to tell the two apart.
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(high - low || 1)), 0), 6);
  const text = (value: number) =>
    Math.abs(value) < 1e9 ? amount(value, decimals) : value.toExponential(2);
  const range = low === high ? text(low) : `${text(low)} … ${text(high)}`;
  return `${range} ${UNIT_SIGNS[unit] ?? unitSymbol(unit)}`;
}

/** A stream of many channels gets more room, but must not crowd out the others. */
function weightOf({ channels: { length } }: Track): number {
  return length <= 4 ? 1.7 * length : Math.min(length + 3, 22);
}

/** Streams one above the other on one time axis, with a lane for each channel. It fills its container. */
export class Scope {
  readonly canvas = document.createElement("canvas");
  private readonly context = this.canvas.getContext("2d")!;
  private readonly observer: ResizeObserver;
  private raster!: Raster;
  private width = 0;
  private height = 0;

  /** `onResize` is called at the start too. Columns of another count are of no use after it. */
  constructor(container: HTMLElement, onResize: () => void) {
    container.append(this.canvas);
    const fit = (): void => {
      [this.width, this.height] = [container.clientWidth, container.clientHeight];
      this.canvas.width = Math.round(this.width * devicePixelRatio);
      this.canvas.height = Math.round(this.height * devicePixelRatio);
      const count = Math.round((this.width - MARGIN.left - this.rightMargin) * devicePixelRatio);
      const columns = Math.min(Math.max(count, 100), MAX_COLUMNS);
      this.raster = new Raster(columns, Math.max(this.canvas.height, 1), 1.2 * devicePixelRatio);
    };
    fit();
    this.observer = new ResizeObserver(() => (fit(), onResize()));
    this.observer.observe(container);
  }

  get columnCount(): number {
    return this.raster.width;
  }

  private get rightMargin(): number {
    return this.width >= RANGES.fromPlotWidth ? RANGES.width : RANGES.otherwise;
  }

  destroy(): void {
    this.observer.disconnect();
    this.canvas.remove();
  }

  draw(picture: Picture): void {
    const { context, width, height } = this;
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, width, height);
    context.font = `12px ${FONT_FAMILY}`;
    context.textBaseline = "middle";
    this.drawAxis(picture);
    const titles = picture.tracks.filter(({ title }) => title !== undefined).length;
    const room = height - MARGIN.top - MARGIN.bottom - titles * TITLE_HEIGHT;
    const weights = picture.tracks.reduce((sum, track) => sum + weightOf(track), 0);
    let top = MARGIN.top;
    for (const track of picture.tracks) {
      const trackHeight = (room * weightOf(track)) / weights;
      const { title, channels } = track;
      // Where there is no room for every channel, an even choice shows more than a smear of all.
      const every = Math.ceil((LEAST_LANE_HEIGHT * channels.length) / Math.max(trackHeight, 1));
      const shown = [...channels.keys()].filter((channel) => channel % every === 0);
      if (title !== undefined) {
        this.drawTitle(
          every > 1 ? `${title}: ${shown.length} of ${channels.length} channels` : title,
          top,
        );
        top += TITLE_HEIGHT;
      }
      this.drawTrack(track, shown, picture, top, trackHeight / shown.length);
      top += trackHeight;
    }
    this.raster.flush();
    context.drawImage(
      this.raster.canvas,
      MARGIN.left,
      0,
      width - MARGIN.left - this.rightMargin,
      height,
    );
    this.drawMarkers(picture);
  }

  /** The plot as it stands, on white, under a title. */
  snapshot(title: string): Promise<Blob | null> {
    const margin = 28 * devicePixelRatio;
    const canvas = document.createElement("canvas");
    Object.assign(canvas, { width: this.canvas.width, height: this.canvas.height + margin });
    const context = canvas.getContext("2d")!;
    context.fillStyle = "#fff";
    context.fillRect(0, 0, canvas.width, canvas.height);
    context.drawImage(this.canvas, 0, margin);
    context.fillStyle = "#000";
    context.font = `${margin / 2}px ${FONT_FAMILY}`;
    context.fillText(title, margin / 2, 0.75 * margin);
    return new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
  }

  private xOf(seconds: number, { endSeconds, spanSeconds }: Picture): number {
    const right = this.width - this.rightMargin;
    return right + ((seconds - endSeconds) / spanSeconds) * (right - MARGIN.left);
  }

  private text(
    text: string,
    x: number,
    y: number,
    align: CanvasTextAlign,
    colour = TEXT_COLOUR,
    room?: number,
  ): void {
    this.context.textAlign = align;
    this.context.fillStyle = colour;
    this.context.fillText(text, x, y, room);
  }

  private drawAxis(picture: Picture): void {
    const { endSeconds, spanSeconds, originSeconds } = picture;
    const least =
      (spanSeconds * TICK_DISTANCE) / Math.max(this.width - MARGIN.left - this.rightMargin, 1);
    const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? least;
    const zero = originSeconds ?? endSeconds;
    const bottom = this.height - MARGIN.bottom;
    const last = Math.floor((endSeconds - zero) / step + 1e-6);
    for (
      let tick = Math.ceil((endSeconds - spanSeconds - zero) / step - 1e-6);
      tick <= last;
      tick++
    ) {
      const seconds = +(tick * step).toFixed(1);
      const x = Math.round(this.xOf(zero + seconds, picture));
      this.context.fillStyle = GRID_COLOUR;
      this.context.fillRect(x, MARGIN.top, 1, bottom - MARGIN.top + 4);
      const tenths = step < 1 ? `.${Math.round(10 * seconds) % 10}` : "";
      const clock = seconds < 0 ? "" : stopwatch(seconds) + tenths;
      this.text(originSeconds === undefined ? `${seconds} s` : clock, x, bottom + 14, "center");
    }
  }

  private drawTitle(title: string, top: number): void {
    this.context.fillStyle = "#f2f4f7";
    this.context.fillRect(0, top + 1, this.width, TITLE_HEIGHT - 2);
    this.context.font = `600 12px ${FONT_FAMILY}`;
    this.text(title, 6, top + TITLE_HEIGHT / 2 + 1, "left", "#1b222b");
    this.context.font = `12px ${FONT_FAMILY}`;
  }

  private drawTrack(
    track: Picture["tracks"][number],
    shown: number[],
    picture: Picture,
    top: number,
    laneHeight: number,
  ): void {
    const { columns, channels, rateHz } = track;
    const { scale, spanSeconds, endSeconds } = picture;
    const { columnCount } = this;
    const columnSeconds = spanSeconds / columnCount;
    const places = columns.locate(
      Math.floor(endSeconds / columnSeconds) - columnCount + 1,
      columnCount,
    );
    const extents = shown.map((channel) => extentOf(columns, places, channel));
    const widest = Math.max(...extents.map(({ low, high }) => high - low));
    const gapSeconds = Math.max(GAP_SAMPLES / rateHz, SHORTEST_GAP_SECONDS);
    const longestStep = Math.min(Math.max(gapSeconds / columnSeconds, 2), columnCount);
    const labelEvery = Math.ceil(LABEL_HEIGHT / Math.max(laneHeight, 0.1));
    extents.forEach((extent, row) => {
      const channel = shown[row]!;
      const { low, high, mean } = extent;
      const y = top + (row + 0.5) * laneHeight;
      const units =
        typeof scale === "number" ? scale : (scale === "each" ? high - low : widest) / LANE_FILL;
      const lane = {
        channel,
        row,
        middleY: y * devicePixelRatio,
        // On a fixed scale a peak may leave the lane, but the baseline must stay by its label.
        middleValue: typeof scale === "number" ? mean : (low + high) / 2,
        pixelsPerUnit: units > 0 ? (laneHeight * devicePixelRatio) / units : 0,
      };
      this.raster.trace(columns, places, lane, longestStep);
      if (row % labelEvery > 0) return;
      const { label, unit } = channels[channel]!;
      this.text(label.slice(0, 20), MARGIN.left - 8, y, "right", TEXT_COLOUR, MARGIN.left - 10);
      if (this.rightMargin < RANGES.width || columns.isAwaited) return;
      this.text(
        extentText(extent, unit),
        this.width - this.rightMargin + 8,
        y,
        "left",
        TEXT_COLOUR,
        this.rightMargin - 10,
      );
    });
  }

  private drawMarkers(picture: Picture): void {
    const { markers, endSeconds, spanSeconds } = picture;
    const shown = markers
      .filter(({ seconds }) => seconds <= endSeconds && seconds >= endSeconds - spanSeconds)
      .sort((a, b) => a.seconds - b.seconds);
    let freeX = 0;
    for (const { seconds, text } of shown) {
      const x = Math.round(this.xOf(seconds, picture));
      this.context.fillStyle = MARKER_COLOUR;
      this.context.fillRect(x, MARGIN.top - 4, 1, this.height - MARGIN.top - MARGIN.bottom + 4);
      if (x < freeX) continue;
      const short = text.length > 20 ? `${text.slice(0, 19)}…` : text;
      this.text(short, x, MARGIN.top / 2 - 1, "left", MARKER_COLOUR);
      freeX = x + this.context.measureText(`${short}  `).width;
    }
  }
}
