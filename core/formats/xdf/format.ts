import type { FileFormat } from "../format.js";

export const XDF: FileFormat = {
  name: "XDF",
  description: "an XDF file",
  extensions: [".xdf", ".xdfz", ".xdf.gz"],
  signature: /^XDF:/,
  open: async (path, options) => (await import("./read.js")).openXdf(path, options),
  loadWriter: () => import("../export/xdf-writer.js"),
  passes: 1,
};
