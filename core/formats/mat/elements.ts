import { bytesOf } from "../export/batches.js";
import type { NumberFormat } from "../export/job.js";

// The data elements of a level 5 MAT-file, little-endian and not compressed.

export const FILE_HEADER_BYTES = 128;
export const TAG_BYTES = 8;
const TYPE = { int8: 1, int32: 5, uint32: 6, matrix: 14, utf8: 16 };
const CELL_CLASS = 1;
const CHAR_CLASS = 4;

const NUMBER_CODES: Record<NumberFormat, { arrayClass: number; type: number }> = {
  double64: { arrayClass: 6, type: 9 },
  float32: { arrayClass: 7, type: 7 },
  int8: { arrayClass: 8, type: 1 },
  int16: { arrayClass: 10, type: 3 },
  int32: { arrayClass: 12, type: 5 },
  int64: { arrayClass: 14, type: 12 },
};

export type Shape = readonly [rows: number, columns: number];

/** Every element ends on a multiple of 8 bytes. */
export function padded(bytes: number): number {
  return Math.ceil(bytes / 8) * 8;
}

const words = (...values: number[]) => bytesOf(Uint32Array.from(values));

function dataElement(type: number, data: Buffer): Buffer {
  return Buffer.concat([words(type, data.length), data], TAG_BYTES + padded(data.length));
}

/** All of a matrix that comes before its contents. */
function matrixHead(name: string, arrayClass: number, shape: Shape, contentBytes: number): Buffer {
  const head = Buffer.concat([
    dataElement(TYPE.uint32, words(arrayClass, 0)),
    dataElement(TYPE.int32, words(...shape)),
    dataElement(TYPE.int8, Buffer.from(name)),
  ]);
  return Buffer.concat([words(TYPE.matrix, head.length + contentBytes), head]);
}

export function fileHeader(text: string): Buffer {
  return Buffer.from(`${`MATLAB 5.0 MAT-file, ${text}`.padEnd(124)}\x00\x01IM`, "latin1");
}

/** The values follow it, column after column, and then the padding. */
export function numbersHead(
  name: string,
  format: NumberFormat,
  shape: Shape,
  dataBytes: number,
): Buffer {
  const { arrayClass, type } = NUMBER_CODES[format];
  const head = matrixHead(name, arrayClass, shape, TAG_BYTES + padded(dataBytes));
  return Buffer.concat([head, words(type, dataBytes)]);
}

export function doubles(name: string, shape: Shape, values: readonly number[]): Buffer {
  const data = bytesOf(Float64Array.from(values));
  return Buffer.concat([numbersHead(name, "double64", shape, data.length), data]);
}

/** A row of characters. In a cell array it has no name. */
export function characters(text: string, name = ""): Buffer {
  const data = dataElement(TYPE.utf8, Buffer.from(text));
  const shape: Shape = text === "" ? [0, 0] : [1, [...text].length];
  return Buffer.concat([matrixHead(name, CHAR_CLASS, shape, data.length), data]);
}

/** The text of an unnamed `characters` element. */
export function textIn(element: Buffer): string {
  const start = characters("").length;
  return element.toString("utf8", start, start + element.readUInt32LE(start - 4));
}

/** The cells follow it, column after column. */
export function cellsHead(name: string, shape: Shape, contentBytes: number): Buffer {
  return matrixHead(name, CELL_CLASS, shape, contentBytes);
}

export function rowOfTexts(name: string, texts: readonly string[]): Buffer {
  const cells = Buffer.concat(texts.map((text) => characters(text)));
  return Buffer.concat([cellsHead(name, [1, texts.length], cells.length), cells]);
}
