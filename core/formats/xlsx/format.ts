import type { FileFormat } from "../format.js";

export const XLSX: FileFormat = {
  name: "XLSX",
  description: "a workbook or a ZIP archive",
  extensions: [".xlsx"],
  signature: /^PK\p{Cc}{2}/u,
  loadWriter: () => import("./write.js"),
  isTable: true,
  passes: 1,
  alwaysLoses: "Spreadsheets keep only 15 digits of a number.",
};
