import type { FileFormat } from "../format.js";

export const EDF: FileFormat = {
  name: "EDF",
  description: "an EDF file",
  extensions: [".edf"],
  // Numbers in padded columns may begin as EDF does, but have line ends.
  signature: /^0 {7}[^\r\n]*$/,
  loadWriter: () => import("./write.js"),
  hasOneTimeBase: true,
  passes: 2,
  alwaysLoses: "EDF and BDF keep neither exact values nor time stamps.",
};

export const BDF: FileFormat = {
  ...EDF,
  name: "BDF",
  description: "a BDF file",
  extensions: [".bdf"],
  signature: /^\xffBIOSEMI/,
};
