// The LSL route. Its frames hold the channels to republish, if any, and then the service channel.
import { channelsOf, selectChannel } from "../../../core/stream/channels.js";
import { describeStream, type StreamSpec } from "../../../core/stream/header.js";
import { provenanceOf, withProvenance } from "../../../core/stream/provenance.js";
import { channelNumbers, type SampleValues } from "../../../core/stream/samples.js";
import { MAIN_STREAM, type Decoder, type DeviceEvent } from "../../runtime/device.js";
import { createRelayReader, type Relayed } from "../../runtime/relay-frames.js";
import { MarkerFinder, markerStream } from "./markers.js";
import type { BeplusSettings } from "./settings.js";

const REPUBLISHED_KEY = "eeg";

export interface Excerpt {
  spec: StreamSpec;
  /** Indices into the amplifier's stream. */
  channels: number[];
}

/** The part of the amplifier's stream that the decoder needs. */
export function excerptOf(
  amplifier: StreamSpec,
  settings: Pick<BeplusSettings, "republish" | "serviceChannel">,
): Excerpt {
  const { republish, serviceChannel } = settings;
  const channels = [
    ...republish.map((selector) => selectChannel(amplifier, selector)),
    serviceChannel ? selectChannel(amplifier, serviceChannel) : amplifier.channelCount - 1,
  ];
  const all = channelsOf(amplifier);
  const described = channels.map((index) => all[index]!);
  const spec = describeStream({ ...amplifier, format: "float32", channels: described, desc: {} });
  const { emulated } = provenanceOf(amplifier);
  return { channels, spec: emulated ? withProvenance(spec, { emulated }) : spec };
}

export function pickChannels(
  values: SampleValues,
  channelCount: number,
  channels: readonly number[],
): Float32Array {
  const picked = new Float32Array((values.length / channelCount) * channels.length);
  for (let first = 0, next = 0; first < values.length; first += channelCount) {
    for (const channel of channels) picked[next++] = Number(values[first + channel]);
  }
  return picked;
}

function declare(spec: StreamSpec): DeviceEvent[] {
  const { name: deviceId, nominalRateHz } = spec;
  const identity = {
    deviceId,
    emulated: provenanceOf(spec).emulated,
    timing: { kind: "stamped" },
  } as const;
  const streams = [markerStream({ ...identity, key: MAIN_STREAM }, nominalRateHz)];
  const channels = channelsOf(spec).slice(0, -1);
  if (channels.length > 0) {
    const key = REPUBLISHED_KEY;
    streams.push({ ...identity, key, type: "EEG", format: "float32", nominalRateHz, channels });
  }
  return streams.map((stream) => ({ kind: "stream", stream }));
}

function decodeBlock(
  { spec: { channelCount }, block }: Extract<Relayed, { kind: "block" }>,
  finder: MarkerFinder,
): DeviceEvent[] {
  const { stampsSeconds, values } = block;
  const { texts, samples, notices } = finder.find(
    channelNumbers(values, channelCount, channelCount - 1),
  );
  const events: DeviceEvent[] = [{ kind: "alive" }, ...notices];
  if (texts.length > 0) {
    const stamps = Float64Array.from(samples, (sample) => stampsSeconds[sample]!);
    events.push({ kind: "samples", key: MAIN_STREAM, values: texts, stampsSeconds: stamps });
  }
  if (channelCount > 1) {
    const others = pickChannels(values, channelCount, [...Array(channelCount - 1).keys()]);
    events.push({ kind: "samples", key: REPUBLISHED_KEY, values: others, stampsSeconds });
  }
  return events;
}

export function createLslDecoder(settings: BeplusSettings): Decoder {
  const read = createRelayReader();
  let finder: MarkerFinder | undefined;
  return {
    feed(bytes) {
      const relayed = read(bytes);
      if (relayed?.kind === "header") {
        finder = new MarkerFinder(settings, relayed.spec.nominalRateHz);
        return declare(relayed.spec);
      }
      if (finder && relayed?.block.stampsSeconds.every(Number.isFinite)) {
        return decodeBlock(relayed, finder);
      }
      return [{ kind: "discarded", byteCount: bytes.length }];
    },
  };
}
