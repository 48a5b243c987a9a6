import type { FileFormat } from "../format.js";

export const MAT: FileFormat = {
  name: "MAT",
  description: "a MAT file",
  extensions: [".mat"],
  signature: /^MATLAB \d\.\d MAT/,
  loadWriter: () => import("./write.js"),
  passes: 2,
};
