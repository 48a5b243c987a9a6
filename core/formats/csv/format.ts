import type { FileFormat } from "../format.js";

export const CSV: FileFormat = {
  name: "CSV",
  description: "a table",
  extensions: [".csv", ".tsv", ".csv.gz", ".tsv.gz"],
  readOnlyExtensions: [".txt", ".txt.gz"],
  open: async (path, options) => (await import("./read.js")).openCsv(path, options),
  loadWriter: () => import("./write.js"),
  holdsOneStream: true,
  isTable: true,
  passes: 1,
  alwaysLoses:
    "A CSV or TSV file has no place for a stream's header, with its rate, units and notes.",
};
