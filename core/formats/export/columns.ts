import { channelsOf } from "../../stream/channels.js";
import type { ExportJob, OutputStream } from "./job.js";
import { distinctNames } from "./names.js";

/** The header row of a table: `time`, the channels, then any columns of markers. */
export function columnTitles({ header, textColumns = [] }: OutputStream, job: ExportJob): string[] {
  const labels = [...channelsOf(header), ...textColumns].map(({ label }) => label);
  const titles = distinctNames(labels, (index) => index, ["time"]);
  const changed = titles.filter((title, index) => title !== labels[index]);
  if (changed.length > 0) {
    job.warn(
      `In "${header.name}", columns with the same label got their index added, such as ${changed[0]}.`,
    );
  }
  return ["time", ...titles];
}
