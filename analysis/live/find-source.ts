import { UserError } from "../../core/errors.js";
import { fieldEquals } from "../../core/lsl/query.js";
import type { FoundStream, Transport } from "../../core/lsl/transport.js";
import { setting } from "../../core/setting-names.js";
import { derivedIdPrefix } from "../processing/derived-header.js";

export interface SourceChoice {
  /** Its name. */
  stream: string;
  /** An XPath predicate that it must also meet. */
  query?: string;
  /** The kit that this process belongs to. Another kit's streams are not taken. */
  kitId?: string;
  timeoutSeconds: number;
}

/** Lets every stream of the name answer, so that none is taken by chance. */
const SETTLE_SECONDS = 0.3;

function outsideOtherKits(kitId: string | undefined): string[] {
  const field = "desc/driftlock/kit_id";
  return kitId ? [`(not(${field}) or ${fieldEquals(field, kitId)})`] : [];
}

/** The names of the streams that are being derived from a source already. */
export async function findDerived(
  transport: Transport,
  { header }: FoundStream,
  kitId: string | undefined,
  signal: AbortSignal,
): Promise<string[]> {
  // For LSL's usual second: an outlet that answers too late would be published twice.
  const found = await transport.discover(outsideOtherKits(kitId).join(), { signal });
  return found
    .filter((stream) => stream.header.sourceId.startsWith(derivedIdPrefix(header)))
    .map((stream) => stream.header.name);
}

/** Undefined if `signal` aborts first. */
export async function findSource(
  transport: Transport,
  { stream, query, kitId, timeoutSeconds }: SourceChoice,
  signal: AbortSignal,
): Promise<FoundStream | undefined> {
  const predicate = [
    fieldEquals("name", stream),
    ...(query ? [`(${query})`] : []),
    ...outsideOtherKits(kitId),
  ].join(" and ");
  const [first] = await transport.discover(predicate, { minimum: 1, timeoutSeconds, signal });
  const found = await transport.discover(first ? predicate : "", {
    timeoutSeconds: SETTLE_SECONDS,
    signal,
  });
  if (signal.aborted) return undefined;
  const listed = found
    .map(({ header }) => `"${header.name}" (${header.type}, on ${header.hostname})`)
    .join(", ");
  if (!first) {
    throw new UserError(
      `No stream "${stream}" appeared within ${timeoutSeconds} s. Start it, or check its name. On the network: ${listed || "nothing"}.`,
    );
  }
  if (found.length < 2) return first;
  throw new UserError(
    `${found.length} streams have that name: ${listed}. Choose one with a query, such as ${setting("query", `"type='EEG'"`)}.`,
  );
}
