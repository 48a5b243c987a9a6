import type { Channel } from "../../../core/stream/channels.js";
import type { Subscription } from "./messages.js";

/** A published channel, and where it stands in a sample once nested arrays are flattened. */
export interface Column {
  index: number;
  channel: Channel;
}

type Rule = readonly [name: RegExp, kind: Omit<Channel, "label">];

// The 10-20 and 10-10 names, such as AF3, Pz or FCC5h.
const ELECTRODE = /^(Fp|AF|F|FC|FT|C|CP|T|TP|P|PO|O|I|N|A|M)[A-Z]{0,2}(\d{1,2}h?|z)$/i;
const COUNTER: Rule = [/^COUNTER/, { type: "Counter" }];
const INTERPOLATED: Rule = [/^INTERPOLATED/, { type: "Flag" }];
const QUALITY_RULES: Rule[] = [
  [/^BatteryPercent$/i, { type: "Battery", unit: "percent" }],
  [/^Battery$/i, { type: "Battery" }],
  [/^Overall$/i, { type: "Quality", unit: "percent" }],
  [/./, { type: "Quality" }],
];

// The units of the motion values differ between headsets and are unconfirmed, so none is claimed.
const RULES: Record<string, Rule[]> = {
  eeg: [
    COUNTER,
    INTERPOLATED,
    [/^RAW_CQ$/, { type: "Quality" }],
    [/^MARKER/, { type: "Marker" }],
    [ELECTRODE, { type: "EEG", unit: "microvolts" }],
  ],
  mot: [
    COUNTER,
    INTERPOLATED,
    [/^Q\d$/, { type: "Orientation" }],
    [/^ACC/, { type: "Acceleration" }],
    [/^GYRO/, { type: "AngularVelocity" }],
    [/^MAG/, { type: "MagneticField" }],
  ],
  dev: QUALITY_RULES,
  eq: QUALITY_RULES,
};

const TRAILING_TYPES = ["Misc", "Counter", "Flag", "Quality", "Marker"];

/** The list of other apps' markers, which is no number. */
export const MARKERS_COLUMN = "MARKERS";

/** Signals first, in Cortex's order; then the counter and the flags. */
export function columnsOf({ streamName, cols }: Subscription): Column[] {
  const rules = RULES[streamName] ?? [];
  const columns = cols
    .flat()
    .map((label, index) => {
      const kind = rules.find(([name]) => name.test(label))?.[1] ?? { type: "Misc" };
      return { index, channel: { label, ...kind } };
    })
    .filter(({ channel }) => channel.label !== MARKERS_COLUMN);
  const rank = ({ channel }: Column): number => TRAILING_TYPES.indexOf(channel.type ?? "");
  return rules === QUALITY_RULES ? columns : columns.sort((one, other) => rank(one) - rank(other));
}
