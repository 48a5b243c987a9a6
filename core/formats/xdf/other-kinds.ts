import { UserError } from "../../errors.js";

/** How files begin, read as Latin-1. The first match counts. */
const KINDS: [RegExp, string][] = [
  [/^\x89HDF/, "an HDF5 file"],
  [/^MATLAB/, "a MAT file"],
  [/^0 {7}/, "an EDF file"],
  [/^\xffBIOSEMI/, "a BDF file"],
  [/^GDF /, "a GDF file"],
  [/^ver=\d/, "a CLIS file"],
  [/^Brain ?Vision/, "a BrainVision header"],
  [/^PK/, "a ZIP archive or an Excel workbook"],
  [/^BZh/, "a bzip2 archive"],
  [/^%PDF/, "a PDF document"],
  [/^\x89PNG/, "a PNG image"],
  [/^RIFF/, "a WAV or AVI file"],
  [/^\x93NUMPY/, "a NumPy array"],
  [/^version https:\/\/git-lfs/, "a Git LFS pointer (git lfs pull fetches the real file)"],
  [/^\/annex\/objects|^(\.\.\/)*\.git\/annex/, "a git-annex pointer (git annex get fetches it)"],
  [/^(\xef\xbb\xbf)?\s*<(!doctype html|html)/i, "a web page, as a failed download leaves"],
  [/^(\xef\xbb\xbf)?\s*</, "an XML document"],
  [/^(\xef\xbb\xbf)?\s*[{[]/, "JSON text"],
  [/^\0+$/, "all zeros, as a failed copy leaves"],
  [/^(\xff\xfe|\xfe\xff|[\t\r\n -\xff]+$)/, "text, such as CSV"],
];

export function notXdfError(path: string, firstBytes: Buffer): UserError {
  if (firstBytes.length === 0) {
    return new UserError(`${path} is empty, so it is not an XDF file. Look for another copy.`);
  }
  const start = firstBytes.toString("latin1", 0, 256);
  const kind = KINDS.find(([pattern]) => pattern.test(start))?.[1];
  return new UserError(
    `${path} is not an XDF file: it lacks the signature "XDF:".` +
      `${kind ? ` It seems to be ${kind}.` : ""} Check the file and its extension.`,
  );
}
