import { open } from "node:fs/promises";
import { UserError } from "../../errors.js";
import { explainFileError } from "../../files.js";
import { readTextFile } from "../../text/decode.js";
import { readAt } from "../export/file-access.js";
import { BINARY_FORMATS, type BrainVisionHeader } from "./read-header.js";

/** Data as text is read whole. */
const MAX_TEXT_CHARACTERS = 128 * 1024 * 1024;

type Stored = InstanceType<(typeof BINARY_FORMATS)[keyof typeof BINARY_FORMATS]> | Float64Array;

/** The numbers of a data file as they are stored, one after another. */
export interface DataFile {
  /** Not whole if the file ends within a number. */
  count: number;
  read(from: number, count: number): Promise<Stored>;
  close(): Promise<void>;
}

async function openText(path: string, skipLines: number, skipColumns: number): Promise<DataFile> {
  const text = await readTextFile(path, MAX_TEXT_CHARACTERS);
  const lines = text.split("\n").slice(skipLines);
  // Commas are decimal marks, unless nothing else separates the values.
  const isCommaSeparated = !/\S[ \t;]+\S/.test(lines[0] ?? "") && /\..*,|,.*,/.test(lines[0] ?? "");
  const cell = isCommaSeparated ? /[^,\s]+/g : /[^;\s]+/g;
  const numbers: number[] = [];
  for (const [index, line] of lines.entries()) {
    for (const word of line.match(cell)?.slice(skipColumns) ?? []) {
      numbers.push(Number(word.replace(",", ".")));
      if (!Number.isNaN(numbers.at(-1)) || /^nan$/i.test(word)) continue;
      throw new UserError(
        `${path}, line ${skipLines + index + 1}: "${word.slice(0, 40)}" is not a number. Check SkipLines and SkipColumns in the header.`,
      );
    }
  }
  return {
    count: numbers.length,
    read: (from, count) => Promise.resolve(Float64Array.from(numbers.slice(from, from + count))),
    close: () => Promise.resolve(),
  };
}

export async function openDataFile({ dataPath, data }: BrainVisionHeader): Promise<DataFile> {
  if (data.format === "ASCII") return openText(dataPath, data.skipLines, data.skipColumns);
  const explain = (error: unknown) => {
    throw explainFileError(error, "read", dataPath);
  };
  const file = await open(dataPath).catch(explain);
  const Numbers = BINARY_FORMATS[data.format];
  const size = Numbers.BYTES_PER_ELEMENT;
  return {
    count: (await file.stat()).size / size,
    async read(from, count) {
      const bytes = await readAt(file, from * size, count * size).catch(explain);
      if (bytes.length < count * size)
        throw new UserError(`${dataPath} became shorter while it was read. Try again.`);
      // The byte order applies to integers only.
      if (data.isBigEndian && Numbers !== Float32Array) bytes[size === 2 ? "swap16" : "swap32"]();
      return new Numbers(bytes.buffer as ArrayBuffer, bytes.byteOffset, count);
    },
    close: () => file.close(),
  };
}
