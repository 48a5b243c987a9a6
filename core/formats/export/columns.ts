import { channelsOf } from "../../stream/channels.js";
import type { ExportJob, OutputStream } from "./job.js";
import { distinctNames } from "./names.js";

/** The header row of a table: `time`, the channels, then any columns of markers. */
export function columnTitles(stream: OutputStream, job: ExportJob): string[] {
  const { header, textColumns = [] } = stream;
  const labels = [...channelsOf(header), ...textColumns].map(({ label }) => label);
  const titles = distinctNames(labels, (index) => index, { reserved: ["time"] });
  const changed = titles.filter((title, index) => title !== labels[index]);
  if (changed.length > 0) {
    job.warn(
      `In ${stream.title}, columns with the same label got their index added, such as ${changed[0]}.`,
    );
  }
  return ["time", ...titles];
}
