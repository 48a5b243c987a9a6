import type { StreamInMemory } from "../../../core/formats/memory-recording.js";
import { seededRandom } from "../../../core/random.js";
import { describeStream } from "../../../core/stream/header.js";
import { withProvenance, type Provenance } from "../../../core/stream/provenance.js";

/** A channel's value, by the seconds since the recording began. */
export type Wave = (seconds: number) => number;

const START_SECONDS = 1000;

export function noise(deviation: number, seed: number): Wave {
  const random = seededRandom(seed);
  return () => deviation * random.normal();
}

export function sine(frequencyHz: number, amplitude: number): Wave {
  return (seconds) => amplitude * Math.sin(2 * Math.PI * frequencyHz * seconds);
}

interface SignalOptions {
  name?: string;
  type?: string;
  unit?: string;
  labels?: string[];
  sourceId?: string;
  rateHz?: number;
  nominalRateHz?: number;
  fromSeconds?: number;
  seconds?: number;
  isLost?: (seconds: number) => boolean;
  provenance?: Provenance;
}

export function signal(waves: Wave[], options: SignalOptions = {}): StreamInMemory {
  const { type = "EEG", name = type, unit = "microvolts", labels = [], provenance } = options;
  const { rateHz = 250, nominalRateHz = rateHz, fromSeconds = 0, seconds = 60 } = options;
  const times = Array.from(
    { length: seconds * rateHz },
    (_, at) => fromSeconds + at / rateHz,
  ).filter((time) => !options.isLost?.(time));
  const values = new Float64Array(times.length * waves.length).map((_, at) =>
    waves[at % waves.length]!(times[Math.floor(at / waves.length)]!),
  );
  const channels = waves.map((_, at) => ({ label: labels[at] ?? `E${at + 1}`, unit }));
  const { sourceId } = options;
  const spec = describeStream({
    name,
    type,
    format: "double64",
    nominalRateHz,
    channels,
    sourceId,
  });
  return {
    spec: provenance ? withProvenance(spec, provenance) : spec,
    blocks: [{ stampsSeconds: Float64Array.from(times, (time) => START_SECONDS + time), values }],
  };
}

export function markers(events: [seconds: number, text: string][], name = "Stim"): StreamInMemory {
  const channels = [{ label: "Marker" }];
  return {
    spec: describeStream({ name, type: "Markers", format: "string", nominalRateHz: 0, channels }),
    blocks: [
      {
        stampsSeconds: Float64Array.from(events, ([seconds]) => START_SECONDS + seconds),
        values: events.map(([, text]) => text),
      },
    ],
  };
}
