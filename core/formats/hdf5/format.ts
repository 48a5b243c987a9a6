import type { FileFormat } from "../format.js";

export const HDF5: FileFormat = {
  name: "HDF5",
  description: "an HDF5 file",
  extensions: [".h5", ".hdf5"],
  signature: /^\x89HDF/,
  loadWriter: () => import("./write.js"),
  passes: 1,
};
