// mne-lsl takes a channel of a type that it does not know for one of the stream's type. If a single
// channel lacks a type or a unit, it ignores those of all, and takes every value for volts.
import { channelKinds, channelRoles, type ChannelKind } from "../stream/channel-kinds.js";
import { ORIGINAL, channelsOf, type Channel, type ChannelRole } from "../stream/channels.js";
import type { StreamSpec } from "../stream/header.js";
import { element, findElement, withChild, type XmlElement } from "../stream/xml.js";

/** MNE's types, as far as they may occur on LSL. */
const MNE_TYPE =
  /^(eeg|seeg|ecog|dbs|csd|eog|emg|ecg|resp|bio|gsr|temperature|eyegaze|pupil|grad|mag|ref_meg|fnirs_\w+|hb[or]|stim|misc)$/;
const NO_UNIT = "none";

function mneTypeOf(type = ""): string | undefined {
  const name = type.toLowerCase().replace(/^markers?$/, "stim");
  return MNE_TYPE.test(name) ? name : undefined;
}

function rightType(channel: Channel, role: ChannelRole, kind: ChannelKind, streamType?: string) {
  if (role === "code") return "Marker";
  if (kind === "eeg" || kind === "ecg") return kind.toUpperCase();
  const type = mneTypeOf(channel.type) ?? (channel.type ? undefined : streamType);
  // It knows no prefix but those of volts, and would read microsiemens as siemens.
  const isMisread = role !== "signal" || type === "eeg" || type === "gsr";
  return type && !isMisread ? type.toUpperCase() : "Misc";
}

function withFields(entry: XmlElement, fields: Record<string, string>): XmlElement {
  return Object.entries(fields).reduce(
    (changed, [name, text]) => withChild(changed, element(name, text)),
    entry,
  );
}

/**
 * The stream with a type and a unit for each channel that mne-lsl reads correctly. Nothing else is
 * replaced, and what is replaced stays in the header, where `channelsOf` finds it.
 */
export function readableByMne(spec: StreamSpec): StreamSpec {
  const list = findElement(spec.desc, "channels");
  const entries = list?.children.filter(({ name }) => name === "channel") ?? [];
  if (!list || entries.length !== spec.channelCount) return spec;
  const [roles, { kinds }] = [channelRoles(spec), channelKinds(spec)];
  const streamType = mneTypeOf(spec.type);
  const changed = channelsOf(spec).map((channel, at) => {
    const right = rightType(channel, roles[at]!, kinds[at]!, streamType);
    const isReadRight = (mneTypeOf(channel.type) ?? streamType ?? "misc") === mneTypeOf(right);
    const type = channel.type && isReadRight ? channel.type : right;
    const unit = channel.unit?.replace(/^[µμ]V$/, "microvolts") ?? NO_UNIT;
    if (type === channel.type && unit === channel.unit) return entries[at]!;
    const original = element(ORIGINAL, { type: channel.type, unit: channel.unit });
    return withChild(withFields(entries[at]!, { type, unit }), original);
  });
  const children = [...changed, ...list.children.filter(({ name }) => name !== "channel")];
  return { ...spec, desc: withChild(spec.desc, { ...list, children }) };
}
