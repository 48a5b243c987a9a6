import { UserError } from "../errors.js";
import type { StreamSpec } from "./header.js";
import { findElement, findText } from "./xml.js";

/** One `desc/channels/channel` of XDF's conventions. */
export interface Channel {
  label: string;
  /** Such as `EEG` or `ScreenX`. `Counter`, `Marker`, `Quality` and `Flag` are never interpolated. */
  type?: string;
  unit?: string;
  /** In gaze streams: `left`, `right` or `both`. */
  eye?: string;
}

/** One entry for each channel, whatever the header holds. One with no label is `ch` and its index. */
export function channelsOf(spec: StreamSpec): Channel[] {
  const described = findElement(spec.desc, "channels")?.children.filter(
    ({ name }) => name === "channel",
  );
  return Array.from({ length: spec.channelCount }, (_, index) => {
    const entry = described?.[index];
    const field = (name: string) => (entry && findText(entry, name)?.trim()) || undefined;
    return {
      label: field("label") ?? field("name") ?? `ch${index}`,
      type: field("type"),
      unit: field("unit"),
      eye: field("eye"),
    };
  });
}

// Other people's streams often give these channels the stream's own type, so labels count too.
const DISCRETE_NAME =
  /count|marker|trigger|quality|flag|status|interpolat|valid|battery|^(stim?|trg|trig|ttl|cq|raw_cq|seq)(?![a-z])/i;

/** Whether a value between two of this channel's samples would be meaningless. */
export function isDiscrete(channel: Channel): boolean {
  return DISCRETE_NAME.test(channel.type ?? "") || DISCRETE_NAME.test(channel.label);
}

/** The index of the channel that a user named, by label or by index from 0. */
export function selectChannel(spec: StreamSpec, selector: string): number {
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
