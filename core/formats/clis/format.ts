import type { FileFormat } from "../format.js";

export const CLIS: FileFormat = {
  name: "CLIS",
  description: "a CLIS file",
  extensions: [".clis"],
  signature: /^ver=\d\.\d;/,
  open: async (path, options) => (await import("./read.js")).openClis(path, options),
  loadWriter: () => import("./write.js"),
  holdsOneStream: true,
  takesPassword: true,
  takesCompression: true,
  passes: 2,
};
