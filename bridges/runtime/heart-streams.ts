import { UserError } from "../../core/errors.js";
import { channelKinds } from "../../core/stream/channel-kinds.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { provenanceOf } from "../../core/stream/provenance.js";
import type { PipelineOutput } from "./device.js";
import { DerivedStreams } from "../../analysis/live/derived-streams.js";

/** Beats and heart rate for a bridge's stream, if it has a pulse. The raw stream goes on either way. */
export function heartStreams(main: StreamSpec, output: PipelineOutput): DerivedStreams | undefined {
  if (!channelKinds(main).kinds.some((kind) => kind === "ppg" || kind === "ecg")) return undefined;
  const deriving = { settings: { heart: true }, kitId: provenanceOf(main).kitId };
  try {
    return new DerivedStreams(main, deriving, output.openSink);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    output.notice(`There is no heart rate. ${error.message}`);
    return undefined;
  }
}
