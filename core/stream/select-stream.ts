import { UserError } from "../errors.js";
import type { RecordedStream } from "../formats/recording.js";

function list(streams: readonly RecordedStream[]): string {
  return streams.map(({ id, header }) => `#${id} "${header.name}" (${header.type})`).join(", ");
}

/** The stream that a user named, by its name or as `#id`. */
export function selectStream(streams: readonly RecordedStream[], selector: string): RecordedStream {
  const byId = streams.find(({ id }) => selector === `#${id}`);
  if (byId) return byId;
  const named = streams.filter(({ header }) => header.name === selector);
  if (named.length === 1) return named[0]!;
  if (named.length > 1) {
    throw new UserError(
      `${named.length} streams are named "${selector}". Give one's id: ${list(named)}.`,
    );
  }
  throw new UserError(
    `There is no stream "${selector}". The recording holds: ${list(streams) || "none"}.`,
  );
}
