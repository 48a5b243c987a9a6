import type { FileFormat } from "../format.js";

export const BRAINVISION: FileFormat = {
  name: "BrainVision",
  description: "a BrainVision header",
  extensions: [".vhdr"],
  signature: /^(\xef\xbb\xbf)?Brain ?Vision[ \w-]* Header File/,
  open: async (path) => (await import("./read.js")).openBrainVision(path),
  loadWriter: () => import("./write.js"),
  // The marker file comes last, as it lists the gaps that writing the data finds.
  companions: [".eeg", ".vmrk"],
  holdsOneStream: true,
  hasOneTimeBase: true,
  passes: 1,
  alwaysLoses: "BrainVision keeps no time stamps, and its values are 32-bit floats.",
};
