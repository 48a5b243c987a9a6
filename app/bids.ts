// Gives the BIDS export its quality report, which `core` cannot import.
import { addRecordings } from "../core/bids/add.js";
import type { BidsOptions, BidsResult } from "../core/bids/options.js";

const assess: BidsOptions["assess"] = async (recording, name, onProgress) => {
  const { assessRecording } = await import("../sync-tests/quality/assess.js");
  const { renderQualityReport } = await import("../sync-tests/quality/html.js");
  const report = await assessRecording(recording, { onProgress });
  return { html: renderQualityReport(report, name), streams: report.streams };
};

export function addToBids(files: readonly string[], options: BidsOptions): Promise<BidsResult> {
  return addRecordings(files, { assess, ...options });
}
