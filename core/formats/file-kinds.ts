/** How files that cannot be read begin, taken as Latin-1. No table of samples begins like one. */
const KINDS: [RegExp, string][] = [
  [/^\x89HDF/, "an HDF5 file"],
  [/^MATLAB \d\.\d MAT/, "a MAT file"],
  // Numbers in padded columns may begin as EDF does, but have line ends.
  [/^0 {7}[^\r\n]*$/, "an EDF file"],
  [/^\xffBIOSEMI/, "a BDF file"],
  [/^GDF \d/, "a GDF file"],
  [/^Brain ?Vision Data/, "a BrainVision file"],
  [/^PK\p{Cc}{2}/u, "a workbook or a ZIP archive"],
  [/^\xd0\xcf.\xe0/, "an Office document"],
  [/^BZh\d1AY/, "a bzip2 archive"],
  [/^%PDF/, "a PDF document"],
  [/^\x89PNG|^\xff\xd8\xff/, "a picture"],
  [/^RIFF/, "a WAV or AVI file"],
  [/^\x93NUMPY/, "a NumPy array"],
  [/^version https:\/\/git-lfs/, "a Git LFS pointer (git lfs pull fetches the real file)"],
  [/^\/annex\/objects|^(\.\.\/)*\.git\/annex/, "a git-annex pointer (git annex get fetches it)"],
  [/^(\xef\xbb\xbf)?\s*<(!doctype html|html)/i, "a web page, as a failed download leaves"],
  [/^\0+$/, "all zeros, as a failed copy leaves"],
];

/** Such as "a MAT file". */
export function unreadableKindOf(firstBytes: Buffer): string | undefined {
  const start = firstBytes.toString("latin1", 0, 256);
  return KINDS.find(([pattern]) => pattern.test(start))?.[1];
}
