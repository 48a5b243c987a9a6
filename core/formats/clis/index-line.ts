import { UserError } from "../../errors.js";

import { COMPRESSIONS, type Compression, type NumberFormat } from "../export/job.js";

export interface Variable {
  name: string;
  format: NumberFormat;
  columns: number;
  /** As stored, in bytes. */
  blockSizes: number[];
}

/** What the first line of a CLIS file says. */
export interface ClisIndex {
  compression: Compression;
  /** Where the first block begins. */
  headerBytes: number;
  variables: Variable[];
  /** In version 2.0 the information is one line, or absent, instead. */
  informationBytes: number | "line";
  hasExtension: boolean;
}

const TYPES: Record<NumberFormat, string> = {
  int8: "int,1",
  int16: "int,2",
  int32: "int,4",
  int64: "int,8",
  float32: "float,4",
  double64: "float,8",
};

export function renderIndex({
  compression,
  headerBytes,
  variables,
  informationBytes,
}: Omit<ClisIndex, "hasExtension">): string {
  const entries = variables.map(
    ({ name, format, columns, blockSizes }) =>
      `${name},${TYPES[format]},${columns},${blockSizes.join(",") || 0};`,
  );
  return `ver=2.1;compress=${compression.toUpperCase()};headerByteSize=${headerBytes};${entries.join("")}header,${informationBytes};true;\n`;
}

export function renderExtension(checkBytes: number, checksum: string): string {
  return `encrypt=${checkBytes};checksum=${checksum};\n`;
}

/** Names are not escaped and may hold commas and semicolons, so each variable is found by what follows its name. */
function parseVariables(text: string): Variable[] | undefined {
  const variables: Variable[] = [];
  let end = 0;
  for (const match of text.matchAll(/,(int|float|char),(\d),(\d+),([\d,]+);/g)) {
    const [whole, kind, width, columns, sizes] = match;
    const type = `${kind === "char" ? "int" : kind},${width}`;
    const format = (Object.keys(TYPES) as NumberFormat[]).find((known) => TYPES[known] === type);
    if (!format) return undefined;
    const blockSizes = sizes!
      .split(",")
      .map(Number)
      .filter((size) => size > 0);
    variables.push({
      name: text.slice(end, match.index),
      format,
      columns: Number(columns),
      blockSizes,
    });
    end = match.index + whole.length;
  }
  return end === text.length ? variables : undefined;
}

/** Its errors are half sentences. */
export function parseIndex(line: string): ClisIndex {
  const version = /^ver=([\d.]{1,8});/.exec(line)?.[1];
  if (version !== "2.1" && version !== "2.0" && version !== "2") {
    throw new UserError(
      `it is CLIS version ${version ?? "unknown"}, but only 2.0 and 2.1 can be read. Export it from LSLRec again`,
    );
  }
  const head = /^ver=[\d.]+;compress=([^;]*);headerByteSize=(\d+);/.exec(line);
  const tail = /header,(?:(\d+);)?(true|false);?\s*$/i.exec(line);
  const variables = head && tail && parseVariables(line.slice(head[0].length, tail.index));
  if (!head || !tail || !variables)
    throw new UserError("its index line is damaged. Copy the file again");
  const compression = COMPRESSIONS.find((known) => known === head[1]!.toLowerCase());
  if (!compression) {
    throw new UserError(
      `it is compressed with "${head[1]!.slice(0, 20)}", but only GZIP and BZIP2 can be read. Save it with one of those`,
    );
  }
  const flag = tail[2]!.toLowerCase() === "true";
  const about =
    tail[1] === undefined
      ? { informationBytes: flag ? ("line" as const) : 0, hasExtension: false }
      : { informationBytes: Number(tail[1]), hasExtension: flag };
  return { compression, headerBytes: Number(head[2]), variables, ...about };
}
