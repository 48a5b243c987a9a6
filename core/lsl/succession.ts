import { headerField, type StreamHeader } from "../stream/header.js";
import type { Backend } from "./backend.js";
import { fieldEquals } from "./query.js";
import type { FoundStream } from "./transport.js";

/** What a restarted sender keeps. */
export function sameSourceQuery(header: StreamHeader): string {
  const fields = {
    name: header.name,
    type: header.type,
    source_id: header.sourceId,
    channel_format: header.format,
    channel_count: String(header.channelCount),
  };
  // liblsl compares bytes, and other letters may not have been sent as UTF-8. `candidates` compares them.
  return Object.entries(fields)
    .filter(([, text]) => /^\p{ASCII}*$/u.test(text))
    .map(([field, text]) => fieldEquals(field, text))
    .join(" and ");
}

const KEPT = ["name", "type", "sourceId", "format", "channelCount", "nominalRateHz"] as const;

/** Whether both describe their stream in the same way. */
export function isAlike(a: StreamHeader, b: StreamHeader): boolean {
  return KEPT.every((field) => a[field] === b[field]);
}

function createdSeconds(header: StreamHeader): number {
  return Number(headerField(header, "created_at"));
}

/**
 * Tells a sender's restart from its twin: an outlet with the same description that ran beside it,
 * and so may be another participant. A candidate's age, read from its own clock, tells which.
 */
export class Succession {
  private readonly isTwin = new Map<string, boolean>();
  private readonly twinHosts = new Set<string>();

  constructor(
    private readonly backend: Backend,
    private readonly signal: AbortSignal,
  ) {}

  /** The outlets that may stand for `lost`, which was alive at `aliveSeconds` on our clock. */
  async candidates(
    lost: StreamHeader,
    aliveSeconds: number,
    found: readonly FoundStream[],
  ): Promise<FoundStream[]> {
    const alike = found.filter(({ header }) => header.uid !== lost.uid && isAlike(header, lost));
    await Promise.all(alike.map((stream) => this.judge(stream, lost, aliveSeconds)));
    const newcomers = alike.filter(({ header }) => !this.isTwin.get(header.uid));
    const onSameHost = newcomers.filter(({ header }) => header.hostname === lost.hostname);
    // Only a source id says that a device has moved to another computer.
    if (onSameHost.length > 0 || lost.sourceId === "") return onSameHost;
    return newcomers.filter(({ header }) => !this.twinHosts.has(header.hostname));
  }

  private async judge(stream: FoundStream, lost: StreamHeader, aliveSeconds: number) {
    const { header } = stream;
    if (this.isTwin.has(header.uid)) return;
    const offset = await this.backend.measureOffset(stream, this.signal);
    const isTwin = offset
      ? createdSeconds(header) + offset.offsetSeconds < aliveSeconds
      : header.hostname !== lost.hostname || createdSeconds(header) < createdSeconds(lost);
    this.isTwin.set(header.uid, isTwin);
    if (isTwin) this.twinHosts.add(header.hostname);
  }
}
