import { mean } from "../../../core/statistics.js";
import {
  MAIN_STREAM,
  type Decoder,
  type DeviceEvent,
  type DeviceStream,
} from "../../runtime/device.js";
import { MARKERS_COLUMN, columnsOf, type Column } from "./columns.js";
import {
  EMULATED_HEADSET_ID,
  isVirtual,
  parseMessage,
  subscribedShape,
  type Headset,
  type Subscription,
} from "./messages.js";
import type { EmotivSettings } from "./settings.js";

const STATUS_RATE_HZ = 2;
/** The counters wrap each second, so only Cortex's time tells a longer drop-out from a stall. */
const DROP_OUT_SECONDS = 0.5;
const MARKERS_KEY = "markers";
// As EmotivPRO names the types of its own outlets.
const STREAM_TYPES = new Map([
  ["eeg", "EEG"],
  ["mot", "Motion"],
  ["dev", "Contact-Quality"],
  ["eq", "EEG-Quality"],
]);

/** How to read one stream's samples. An index of -1 stands for a column that is absent. */
interface Layout {
  streamName: string;
  stream: DeviceStream;
  width: number;
  isNested: boolean;
  columns: Column[];
  counterIndex: number;
  markersIndex: number;
}

/** Decodes Cortex's samples, one message at a time. */
export function createCortexDecoder(settings: EmotivSettings): Decoder {
  let layouts: Layout[] = [];
  let eegRateHz = NaN;
  const newestCortexSeconds = new Map<string, number>();
  return {
    feed(bytes) {
      const message = parseMessage(bytes) ?? {};
      for (const layout of layouts) {
        const sample = message[layout.streamName];
        if (!Array.isArray(sample)) continue;
        // Cortex's time is steered, so it only says how far a sample lies from the newest of the EEG.
        const cortexSeconds = typeof message.time === "number" ? message.time : NaN;
        const eegSeconds = newestCortexSeconds.get(MAIN_STREAM) ?? NaN;
        const events = decodeSample(layout, sample, (eegSeconds - cortexSeconds) * eegRateHz);
        if (!events) continue;
        const { key, timing } = layout.stream;
        const pauseSeconds = cortexSeconds - (newestCortexSeconds.get(key) ?? NaN);
        if (!(pauseSeconds < 0)) newestCortexSeconds.set(key, cortexSeconds);
        const wasDropOut = timing.kind === "fitted" && pauseSeconds > DROP_OUT_SECONDS;
        return wasDropOut ? [{ kind: "interrupted", key }, ...events] : events;
      }
      const subscribed = subscribedShape.safeParse(message.subscribed).data;
      if (!subscribed) return [{ kind: "discarded", byteCount: bytes.length }];
      layouts = subscribed.streams.flatMap((each) => layOut(each, subscribed.headset, settings));
      eegRateHz = subscribed.headset.settings?.eegRate ?? NaN;
      const warning = `${subscribed.headset.id} is a virtual headset. Its EEG is simulated.`;
      const notices: DeviceEvent[] = isVirtual(subscribed.headset)
        ? [{ kind: "notice", message: warning }]
        : [];
      return [...notices, ...layouts.flatMap(declare)];
    },
  };
}

function nominalRateOf(streamName: string, headset: Headset): number | undefined {
  if (streamName === "eeg") return headset.settings?.eegRate;
  return streamName === "mot" ? headset.settings?.memsRate : STATUS_RATE_HZ;
}

/** Empty for a stream that cannot be published. */
function layOut(subscription: Subscription, headset: Headset, settings: EmotivSettings): Layout[] {
  const { streamName, cols } = subscription;
  const type = STREAM_TYPES.get(streamName);
  const nominalRateHz = nominalRateOf(streamName, headset);
  if (!type || !nominalRateHz) return [];
  const columns = columnsOf(subscription);
  if (columns.length === 0) return [];
  const isEeg = streamName === "eeg";
  const counter = columns.find(({ channel }) => channel.type === "Counter");
  const clock = {
    ticksPerSample: counter && 1,
    tickWrap: isEeg ? settings.counterWrap : undefined,
  };
  const stream: DeviceStream = {
    key: isEeg ? MAIN_STREAM : streamName,
    name: isEeg ? "EPOC" : undefined,
    deviceId: headset.id,
    emulated: isVirtual(headset) || headset.id === EMULATED_HEADSET_ID || undefined,
    type,
    format: "float32",
    nominalRateHz,
    channels: columns.map(({ channel }) => channel),
    timing:
      isEeg || streamName === "mot"
        ? { kind: "fitted", ...clock }
        : { kind: "follows", key: MAIN_STREAM, isStatus: true },
    desc: {
      acquisition: {
        manufacturer: "Emotiv",
        model: headset.id.split("-")[0],
        serial_number: headset.id,
        firmware: headset.firmware,
        mode: headset.settings?.mode,
        virtual: isVirtual(headset) || undefined,
      },
    },
  };
  const labels = cols.flat();
  return [
    {
      streamName,
      stream,
      width: labels.length,
      isNested: cols.some((entry) => Array.isArray(entry)),
      columns,
      counterIndex: counter?.index ?? -1,
      markersIndex: settings.streams.includes("markers") ? labels.indexOf(MARKERS_COLUMN) : -1,
    },
  ];
}

function declare({ stream, markersIndex }: Layout): DeviceEvent[] {
  if (markersIndex < 0) return [{ kind: "stream", stream }];
  const markers: DeviceStream = {
    key: MARKERS_KEY,
    deviceId: stream.deviceId,
    type: "Markers",
    format: "string",
    nominalRateHz: 0,
    channels: [{ label: "marker", type: "Marker" }],
    timing: { kind: "follows", key: stream.key },
    resolutionMs: 1000 / stream.nominalRateHz,
  };
  return [
    { kind: "stream", stream },
    { kind: "stream", stream: markers },
  ];
}

/** Undefined for a sample that does not fit its columns. `eegSamplesAgo` is NaN where it is not known. */
function decodeSample(
  layout: Layout,
  sample: unknown[],
  eegSamplesAgo: number,
): DeviceEvent[] | undefined {
  const { columns, counterIndex, markersIndex } = layout;
  const row = layout.isNested ? sample.flat() : sample;
  if (row.length !== layout.width) return undefined;
  const values = new Float32Array(columns.length);
  for (let channel = 0; channel < values.length; channel++) {
    const value = row[columns[channel]!.index];
    if (typeof value !== "number" || !Number.isFinite(Math.fround(value))) return undefined;
    values[channel] = value;
  }
  const ticks = counterIndex < 0 ? undefined : [row[counterIndex] as number];
  if (ticks && !(Number.isInteger(ticks[0]) && ticks[0]! >= 0)) return undefined;
  const { key, timing } = layout.stream;
  const events: DeviceEvent[] = [
    timing.kind === "follows"
      ? { kind: "samples", key, values, samplesAgo: [eegSamplesAgo] }
      : { kind: "samples", key, values, ticks },
  ];
  const markers = markersIndex < 0 ? undefined : row[markersIndex];
  if (Array.isArray(markers) && markers.length > 0) {
    const texts = markers.map((marker) => JSON.stringify(marker));
    events.push({ kind: "samples", key: MARKERS_KEY, values: texts });
  }
  if (layout.streamName === "dev") events.push(healthOf(columns, values));
  return events;
}

function healthOf(columns: Column[], values: Float32Array): DeviceEvent {
  const valueOf = (label: string): number | undefined =>
    values[columns.findIndex(({ channel }) => channel.label === label)];
  // Before 2.7 Cortex gives only grades from 0 to 4, and -1 for an unknown battery.
  const toPercent = (grade = -1): number | undefined => (grade >= 0 ? grade * 25 : undefined);
  const grades = values.filter((_, at) => !/^(Battery|Signal)/.test(columns[at]!.channel.label));
  const meanGrade = mean(grades);
  return {
    kind: "health",
    batteryPercent: valueOf("BatteryPercent") ?? toPercent(valueOf("Battery")),
    contactPercent: valueOf("OVERALL") ?? toPercent(meanGrade),
  };
}
