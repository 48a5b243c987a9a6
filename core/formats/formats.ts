import { BRAINVISION } from "./brainvision/format.js";
import { CLIS } from "./clis/format.js";
import { CSV } from "./csv/format.js";
import { BDF, EDF } from "./edf/format.js";
import type { FileFormat } from "./format.js";
import { HDF5 } from "./hdf5/format.js";
import { MAT } from "./mat/format.js";
import { XDF } from "./xdf/format.js";
import { XLSX } from "./xlsx/format.js";

/** Every format. A new one is a folder with a `format.ts`, and an entry here. */
export const FORMATS: readonly FileFormat[] = [
  XDF,
  CLIS,
  CSV,
  HDF5,
  MAT,
  EDF,
  BDF,
  BRAINVISION,
  XLSX,
];

/** Which of these extensions the path ends in, whatever its case. */
export function extensionOf(path: string, extensions: readonly string[]): string | undefined {
  return extensions.find((extension) => path.toLowerCase().endsWith(extension));
}

/** How much of a file's start tells its kind. */
export const SIGNATURE_BYTES = 256;

/** The format of a file that starts like this, taken as Latin-1. */
export function formatBySignature(start: string): FileFormat | undefined {
  return FORMATS.find(({ signature }) => signature?.test(start.slice(0, SIGNATURE_BYTES)));
}

/** The format that a file of this name is written in. */
export function outputFormatOf(path: string): FileFormat | undefined {
  return FORMATS.find(({ extensions }) => extensionOf(path, extensions));
}

/** The format that a file of this name is read in. */
export function inputFormatOf(path: string): FileFormat | undefined {
  return FORMATS.find(
    ({ open, extensions, readOnlyExtensions = [] }) =>
      open && extensionOf(path, [...extensions, ...readOnlyExtensions]),
  );
}

/** For messages and help, such as `.xdf, .xdfz, .clis`. */
export function listExtensions(canDo: (format: FileFormat) => unknown = () => true): string {
  return FORMATS.filter(canDo)
    .flatMap(({ extensions }) => extensions.filter((extension) => !extension.endsWith(".gz")))
    .join(", ");
}
