/** How files of other kinds begin, taken as Latin-1. No table of samples begins like one. */
const OTHER_KINDS: [RegExp, string][] = [
  [/^GDF \d/, "a GDF file"],
  [/^Brain ?Vision Data/, "part of a BrainVision recording, which is opened by its .vhdr file"],
  [/^\xd0\xcf.\xe0/, "an Office document"],
  [/^BZh\d1AY/, "a bzip2 archive"],
  [/^%PDF/, "a PDF document"],
  [/^\x89PNG|^\xff\xd8\xff/, "a picture"],
  [/^RIFF/, "a WAV or AVI file"],
  [/^\x93NUMPY/, "a NumPy array"],
  [/^version https:\/\/git-lfs/, "a Git LFS pointer (git lfs pull fetches the real file)"],
  [/^\/annex\/objects|^(\.\.\/)*\.git\/annex/, "a git-annex pointer (git annex get fetches it)"],
  [/^(\xef\xbb\xbf)?\s*<(!doctype html|html)/i, "a web page, probably from a failed download"],
  [/^\0+$/, "all zeros, probably from a failed copy"],
];

/** Such as "a PDF document". */
export function otherKindOf(start: string): string | undefined {
  return OTHER_KINDS.find(([pattern]) => pattern.test(start))?.[1];
}
