// Traces are painted pixel by pixel: a canvas takes far longer to stroke a hundred thousand lines.
import type { Columns } from "./columns.js";

/** As the bytes blue, green, red, which a little-endian image wants. Neighbours differ. */
const INKS = [0xa85f1d, 0x6b7a0b];
const OPAQUE = 0xff << 24;

export interface Extent {
  low: number;
  high: number;
  /** Of the columns' middles: the baseline, which a brief peak hardly moves. */
  mean: number;
}

/** Low is above high where the channel has no value. */
export function extentOf(columns: Columns, places: Int32Array, channel: number): Extent {
  const { numbers } = columns;
  let [low, high, sum, count] = [Infinity, -Infinity, 0, 0];
  for (const place of places) {
    const at = place + 2 * channel;
    if (place < 0 || Number.isNaN(numbers[at])) continue;
    sum += numbers[at]! + numbers[at + 1]!;
    count += 2;
    if (numbers[at]! < low) low = numbers[at]!;
    if (numbers[at + 1]! > high) high = numbers[at + 1]!;
  }
  return { low, high, mean: sum / count };
}

export interface Lane {
  channel: number;
  row: number;
  middleY: number;
  middleValue: number;
  pixelsPerUnit: number;
}

export class Raster {
  readonly canvas = document.createElement("canvas");
  private readonly image: ImageData;
  private readonly pixels: Uint32Array;

  constructor(
    readonly width: number,
    readonly height: number,
    private readonly lineWidth: number,
  ) {
    Object.assign(this.canvas, { width, height });
    this.image = new ImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
  }

  /** Puts what was traced on the canvas, and begins a new picture. */
  flush(): void {
    this.canvas.getContext("2d")!.putImageData(this.image, 0, 0);
    this.pixels.fill(0);
  }

  /** Columns further apart than `longestStep` are not joined, so that a gap shows as one. */
  trace({ numbers }: Columns, places: Int32Array, lane: Lane, longestStep: number): void {
    const { channel, middleY, middleValue, pixelsPerUnit } = lane;
    const ink = INKS[lane.row % INKS.length]!;
    let lastX = -Infinity;
    let lastTop = 0;
    let lastBottom = 0;
    for (let x = 0; x < places.length; x++) {
      const at = places[x]! + 2 * channel;
      if (places[x]! < 0 || Number.isNaN(numbers[at])) continue;
      const top = middleY - (numbers[at + 1]! - middleValue) * pixelsPerUnit;
      const bottom = middleY - (numbers[at]! - middleValue) * pixelsPerUnit;
      const steps = x - lastX;
      const touches = steps === 1 && top <= lastBottom && bottom >= lastTop;
      if (steps <= longestStep && !touches) {
        const fromY = Math.min(Math.max(top, lastTop), lastBottom);
        const slope = (Math.min(Math.max(fromY, top), bottom) - fromY) / steps;
        for (let step = 0; step < steps; step++) {
          const y = fromY + slope * step;
          this.span(lastX + step + 1, Math.min(y, y + slope), Math.max(y, y + slope), ink);
        }
      }
      this.span(x, top, bottom, ink);
      lastX = x;
      lastTop = top;
      lastBottom = bottom;
    }
  }

  /** Its end pixels are as dark as they are covered. */
  private span(x: number, top: number, bottom: number, ink: number): void {
    const { pixels, width, height, lineWidth } = this;
    const from = Math.max(top - lineWidth / 2, 0);
    const to = Math.min(bottom + lineWidth / 2, height);
    if (!(from < to)) return;
    const first = from | 0;
    const last = Math.ceil(to) - 1;
    const end = last * width + x;
    let at = first * width + x;
    this.darken(at, Math.min(to, first + 1) - from, ink);
    if (first === last) return;
    for (at += width; at < end; at += width) pixels[at] = OPAQUE | ink;
    this.darken(end, to - last, ink);
  }

  private darken(at: number, cover: number, ink: number): void {
    const alpha = (255 * cover) | 0;
    if (alpha > this.pixels[at]! >>> 24) this.pixels[at] = (alpha << 24) | ink;
  }
}
