import { UserError } from "../errors.js";
import { findElement, findText, type XmlElement } from "./xml.js";

/** Describes one channel, like the `desc/channels/channel` element of an XDF header. */
export interface Channel {
  label: string;
  /**
   * For example `EEG` or `ScreenX`. Channels of type `Counter`, `Marker`, `Quality` or `Flag` are
   * never interpolated.
   */
  type?: string;
  unit?: string;
  /** In gaze streams: `left`, `right` or `both`. */
  eye?: string;
}

/** The part of a header that tells of its channels. */
interface Described {
  channelCount: number;
  desc: XmlElement;
}

/** Where a bridge keeps a channel's type and unit if it has changed them for other programs. */
export const ORIGINAL = "driftlock";

/**
 * Returns one entry for each channel, even if the header is incomplete. A channel without a label
 * is named `ch` followed by its index.
 */
export function channelsOf(spec: Described): Channel[] {
  const described = findElement(spec.desc, "channels")?.children.filter(
    ({ name }) => name === "channel",
  );
  return Array.from({ length: spec.channelCount }, (_, index) => {
    const entry = described?.[index];
    const original = entry && findElement(entry, ORIGINAL);
    // Not `trim`, which takes 0xa0 too: in other code pages that is part of a letter.
    const field = (name: string, parent = entry) =>
      (parent && findText(parent, name)?.match(/[^ \t\r\n](.*[^ \t\r\n])?/s)?.[0]) || undefined;
    return {
      label: field("label") ?? field("name") ?? `ch${index}`,
      type: field("type", original),
      unit: field("unit", original),
      eye: field("eye"),
    };
  });
}

/** A name in lower case, with spaces between its words: `eventCode_2` gives `event code 2`. */
export function wordsOf(name = ""): string {
  return name
    .replace(/(\p{Ll})(\p{Lu})|(\p{Lu}{2})(\p{Lu}\p{Ll}{2})|(\p{L})(\p{N})/gu, "$1$3$5 $2$4$6")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();
}

/** A `code` names an event, such as a trigger's value. A `flag` says something of its own sample. */
export type ChannelRole = "signal" | "code" | "flag" | "counter" | "quality";

/** Tried in order on the words of a label or type. */
const NAMED_ROLES: [RegExp, ChannelRole][] = [
  [/quality|valid|battery|^(raw )?cq\b/, "quality"],
  [/flag|interpolat|\bedit$/, "flag"],
  // A motion tracker's markers are points on the body.
  [/marker.* [xyz]$/, "signal"],
  [/marker|trigger|status|annotation|\bevent|events?\b|\bstimul(us|i|ations?)/, "code"],
  [/\b(stim?|trg|trig|ttl|evt|mrk|mark)(s|in|out|id|code|type|val(ue)?|ch(an(nel)?)?)?\b/, "code"],
  [
    /\b(codes?|din|dio|lpt|buttons?|mk idx)\b|^(digital( in(put)?)?|label|condition)( \d+)?$/,
    "code",
  ],
  [
    /counter|count\b|\b(time ?stamps?|time|sample ?(number|index|id)|index|n?seq(uence)?|packet)\b/,
    "counter",
  ],
  [/\b(range|epoch|trial)( \w+)?$/, "counter"],
];

/** What a label, a type or a stream's name says of the values under it. */
export function namedRole(name?: string): ChannelRole {
  const words = wordsOf(name);
  return NAMED_ROLES.find(([pattern]) => pattern.test(words))?.[1] ?? "signal";
}

/** Many senders give every channel the stream's own type, so labels count too. */
export function channelRole({ label, type }: Channel): ChannelRole {
  const byType = namedRole(type);
  return byType === "signal" ? namedRole(label) : byType;
}

/** Whether a value between two of this channel's samples would be meaningless. */
export function isDiscrete(channel: Channel): boolean {
  return channelRole(channel) !== "signal";
}

/** Whether a value may last one sample only, and so must survive a lower rate. */
export function holdsPulses(role: ChannelRole): boolean {
  return role === "code" || role === "flag";
}

/** The index of the channel that a user named, by label or by index from 0. */
export function selectChannel(spec: Described & { name: string }, selector: string): number {
  const labels = channelsOf(spec).map(({ label }) => label);
  const exact = labels.indexOf(selector);
  if (exact >= 0) return exact;
  if (/^\d+$/.test(selector) && Number(selector) < labels.length) return Number(selector);
  const anyCase = labels.findIndex((label) => label.toLowerCase() === selector.toLowerCase());
  if (anyCase >= 0) return anyCase;
  const shown = labels.slice(0, 24).join(", ") + (labels.length > 24 ? ", …" : "");
  throw new UserError(
    `Stream "${spec.name}" has no channel "${selector}". ` +
      `Give an index from 0 to ${labels.length - 1}, or one of: ${shown}.`,
  );
}
