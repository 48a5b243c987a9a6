import type { FileFormat } from "../format.js";
import { checkMemory } from "./memory.js";

let isLoaded = false;

export const HDF5: FileFormat = {
  name: "HDF5",
  description: "an HDF5 file",
  extensions: [".h5", ".hdf5"],
  signature: /^\x89HDF/,
  loadWriter() {
    if (!isLoaded) checkMemory();
    isLoaded = true;
    return import("./write.js");
  },
  passes: 1,
};
