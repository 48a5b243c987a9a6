// What the values show: channels that cannot be used, mains hum, lost gaze and loose GSR electrodes.
import {
  EEG_BAND_HZ,
  GSR_IN_RANGE,
  GSR_RANGE_MICROSIEMENS,
  MOST_MEASURED_CHANNELS,
  VALID_GAZE,
} from "../../analysis/quality/limits.js";
import { median } from "../../core/statistics.js";
import { microvoltsAtOne } from "../../core/stream/units.js";
import type { ChannelQuality, Finding, StreamQuality } from "./result.js";
import { counted, inUnit, listed, percent, quoted, rough, shortened } from "./wording.js";

/** A stream has a problem when this share of its channels is faulty for this share of the time. */
const SERIOUS_SHARE = 0.5;
/** No amplifier is this quiet, and no head gives this much, so the unit is probably wrong. */
const EEG_MICROVOLTS = { least: 0.05, most: 5000 };
/** One sample, or a few, is always constant. */
const LEAST_CONSTANT_SAMPLES = 50;

type Found = Omit<Finding, "streamId"> | false;

const FAULTS = {
  missing: {
    is: "without values",
    advice: "The sender sent NaN (not a number) instead of numbers.",
  },
  flat: {
    is: "flat",
    advice:
      "That is normal for a reference or an unused input. Otherwise it was disconnected or saturated.",
  },
  clipped: {
    is: "clipped",
    advice: "The signal reached the limit of the amplifier's range. Leave out those parts.",
  },
  noisy: {
    is: "noisy",
    advice:
      "Poor electrode contact, movement and muscle activity cause this. Look at the raw data before you use it.",
  },
} as const;

function labelsOf(channels: readonly ChannelQuality[]): string {
  return listed(channels.map(({ label }) => shortened(label, 24)));
}

function faultLevel(stream: StreamQuality, faulty: readonly ChannelQuality[]): Finding["level"] {
  const isMostlyBad = ({ shares, invalidShare }: ChannelQuality) =>
    (shares ? shares.missing + shares.flat + shares.clipped + shares.noisy : invalidShare) >=
    SERIOUS_SHARE;
  const sensors = stream.channels.filter(({ kind }) => kind !== "other" && kind !== "discrete");
  if (!faulty.some((channel) => sensors.includes(channel))) {
    // Spare inputs and derived figures are often without values.
    const signals = stream.channels.filter(({ kind }) => kind !== "discrete");
    return signals.length > 0 && signals.every(isMostlyBad) ? "warning" : "note";
  }
  const isSerious = sensors.filter(isMostlyBad).length > SERIOUS_SHARE * sensors.length;
  return isSerious && faulty.some(isMostlyBad) ? "problem" : "warning";
}

function faultFinding(stream: StreamQuality, fault: keyof typeof FAULTS): Found {
  const faulty = stream.channels.filter(({ status }) => status === fault);
  if (faulty.length === 0) return false;
  const shares = faulty.map((channel) => channel.shares?.[fault] ?? channel.invalidShare);
  const [least, most] = [percent(Math.min(...shares)), percent(Math.max(...shares))];
  const time = least === most ? most : `${least.replace(" %", "")} to ${most}`;
  const isAll = stream.channels.every(({ status }) => status === fault || status === "unchecked");
  const which =
    isAll && faulty.length > 3 ? `all ${faulty.length} checked channels` : labelsOf(faulty);
  const when = least === "100 %" ? "throughout" : `for ${time} of the time`;
  return {
    level: faultLevel(stream, faulty),
    kind: fault,
    text: `In ${quoted(stream)}, ${which} ${faulty.length > 1 ? "are" : "is"} ${FAULTS[fault].is} ${when}.`,
    advice: FAULTS[fault].advice,
  };
}

/** What could not be checked is said, so that silence is not taken for a pass. */
function uncheckedFinding(stream: StreamQuality): Found {
  const eeg = stream.channels.filter(({ kind }) => kind === "eeg");
  const hasUnit = eeg.some(({ unit }) => microvoltsAtOne({ unit: unit ?? "" }));
  const reasons: [boolean, string][] = [
    [
      stream.kind === "signal" && stream.channelCount > MOST_MEASURED_CHANNELS,
      `has more than ${MOST_MEASURED_CHANNELS} channels, so only its time stamps were checked`,
    ],
    [
      eeg.length > 0 && eeg.every(({ shares }) => !shares),
      "is too short, or its rate is too low, for its EEG to be checked",
    ],
    [
      !hasUnit && eeg.some(({ amplitude }) => amplitude !== null),
      "gives no unit for its EEG, so noise that all its channels share would not be noticed",
    ],
  ];
  const reason = reasons.find(([applies]) => applies)?.[1];
  return !!reason && { level: "note", kind: "unchecked", text: `${quoted(stream)} ${reason}.` };
}

function unitFinding(stream: StreamQuality): Found {
  const sizes = stream.channels.flatMap(({ amplitude, unit }) => {
    const microvolts = microvoltsAtOne({ unit: unit ?? "" });
    return amplitude !== null && microvolts ? amplitude * microvolts : [];
  });
  const usual = median(sizes);
  return (
    (usual < EEG_MICROVOLTS.least || usual > EEG_MICROVOLTS.most) && {
      level: "warning",
      kind: "unit",
      text: `According to its declared unit, ${quoted(stream)} has ${rough(usual)} µV between ${EEG_BAND_HZ.from} and ${EEG_BAND_HZ.to} Hz. EEG has about 3 to 30 µV.`,
      advice: "The unit may be wrong, or the channels may contain something other than EEG.",
    }
  );
}

function humFinding(stream: StreamQuality): Found {
  const strong = stream.channels.filter(({ status, hum }) => status === "hum" && hum !== null);
  const [worst] = strong.toSorted((a, b) => b.hum! - a.hum!);
  if (!worst) return false;
  return {
    level: "note",
    kind: "hum",
    text: `${quoted(stream)} has ${stream.mainsHz} Hz mains hum that is stronger than the EEG in ${counted(strong.length, "channel")}, most of all in ${labelsOf([worst])} (RMS ${inUnit(worst.hum!, worst)}).`,
    advice:
      "A notch filter removes it, as in `driftlock clean`. Strong hum is often a sign of poor electrode contact.",
  };
}

function constantFinding(stream: StreamQuality): Found {
  const signals = stream.channels.filter(({ kind }) => kind !== "discrete");
  const constant = signals.filter(({ isConstant, status }) => isConstant && status === "unchecked");
  if (constant.length === 0 || stream.samples < LEAST_CONSTANT_SAMPLES) return false;
  const isAll = constant.length === signals.length;
  const hasSensor = constant.some(({ kind }) => kind !== "other");
  return {
    level: isAll || hasSensor ? "warning" : "note",
    kind: "constant",
    text: `In ${quoted(stream)}, ${labelsOf(constant)} never ${constant.length > 1 ? "change" : "changes"}.`,
  };
}

function gazeFinding(stream: StreamQuality): Found {
  const share = stream.gaze?.validShare ?? 1;
  return (
    share < VALID_GAZE.warningShare && {
      level: share < VALID_GAZE.problemShare ? "problem" : "warning",
      kind: "gaze",
      text: `${quoted(stream)} has valid gaze for only ${percent(share)} of the time.`,
      advice:
        "Check whether the losses occur during your trials. Distance, glasses and sunlight are common causes.",
    }
  );
}

function gsrFindings(stream: StreamQuality): Found[] {
  const { from, to } = GSR_RANGE_MICROSIEMENS;
  return stream.gsr.map(
    ({ index, inRangeShare: share }) =>
      share !== null &&
      share < GSR_IN_RANGE.warningShare && {
        level: share < GSR_IN_RANGE.problemShare ? "problem" : "warning",
        kind: "gsr",
        text: `In ${quoted(stream)}, ${labelsOf([stream.channels[index]!])} is outside the normal range for skin (${from} to ${to} µS) for ${percent(1 - share)} of the time.`,
        advice:
          "Lower values mean loose electrodes, and higher values mean that the electrodes touch each other.",
      },
  );
}

export function signalFindings(stream: StreamQuality): Finding[] {
  const found: Found[] = [
    ...(["missing", "flat", "clipped", "noisy"] as const).map((one) => faultFinding(stream, one)),
    unitFinding(stream),
    humFinding(stream),
    constantFinding(stream),
    gazeFinding(stream),
    ...gsrFindings(stream),
    uncheckedFinding(stream),
  ];
  return found.flatMap((one) => (one ? { ...one, streamId: stream.id } : []));
}
