import { askPython } from "../peers.js";

/** For each file: pyxdf's warnings, and each stream's synchronized stamps and first channel. */
export function readWithPyxdf(...paths: string[]) {
  return askPython("xdf/read_xdf.py", paths);
}
