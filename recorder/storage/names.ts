import { lstat } from "node:fs/promises";

/** Splits off the extension, which may be a double one such as `.csv.gz`. */
export function splitExtension(path: string): [stem: string, extension: string] {
  const extension = /\.[^./\\]+(\.gz)?$/i.exec(path)?.[0] ?? "";
  return [path.slice(0, path.length - extension.length), extension];
}

/** The second and later files of a split recording. BIDS wants its suffix, such as `_eeg`, last. */
export function partPath(path: string, part: number): string {
  const [stem, extension] = splitExtension(path);
  const suffix = /(?<=[\\/]|^)sub-[^\\/]*(_[a-z]+)$/.exec(stem)?.[1] ?? "";
  const number = String(part).padStart(3, "0");
  return `${stem.slice(0, stem.length - suffix.length)}_split-${number}${suffix}${extension}`;
}

export function exists(path: string): Promise<boolean> {
  return lstat(path).then(
    () => true,
    () => false,
  );
}
