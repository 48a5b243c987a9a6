import { writeXdfFile } from "../../../core/formats/xdf/write.js";
import { seededRandom } from "../../../core/random.js";
import { describeStream, headerOf, type StreamDescription } from "../../../core/stream/header.js";

export const CHANNELS = 64;
const CHUNKS_PER_SECOND = 10;
const GSR_RATE_HZ = 50;
/** The amplifier's clock is wrong, and it changes, so that no one rate fits and all formats resample. */
const DRIFT = { ppm: 50, wanderSeconds: 0.003 };

function header(description: Omit<StreamDescription, "channels">, count: number, unit?: string) {
  const channels = Array.from({ length: count }, (_, index) => ({ label: `C${index}`, unit }));
  return headerOf(describeStream({ ...description, channels }));
}

/** Noise as EEG, a marker each second, and skin conductance if asked for. */
export async function makeRecording(
  path: string,
  { seconds, rateHz, hasGsr }: { seconds: number; rateHz: number; hasGsr: boolean },
): Promise<void> {
  const random = seededRandom(1);
  const chunks = Math.round(seconds * CHUNKS_PER_SECOND);
  const chunkValues = (rateHz / CHUNKS_PER_SECOND) * CHANNELS;
  const noise = new Float32Array(64 * chunkValues).map(() => 20 * random.normal());
  const secondsOf = (share: number) =>
    1000 + share * seconds * (1 - DRIFT.ppm / 1e6) + 4 * DRIFT.wanderSeconds * share * (1 - share);
  const stamps = (count: number, chunk: number) =>
    new Float64Array(count).map((_, at) => secondsOf((chunk + at / count) / chunks));
  const numbers = (name: string, nominalRateHz: number) =>
    ({ name, type: name, format: "float32", nominalRateHz }) as const;
  const headers = [
    header(numbers("EEG", rateHz), CHANNELS, "microvolts"),
    header({ name: "Events", type: "Markers", format: "string", nominalRateHz: 0 }, 1),
    ...(hasGsr ? [header(numbers("GSR", GSR_RATE_HZ), 1)] : []),
  ];
  await writeXdfFile(path, {}, async (encoder, pace) => {
    headers.forEach((each, index) => encoder.addStream(index + 1, each));
    for (let chunk = 0; chunk < chunks; chunk++) {
      const from = (chunk * 4999) % (noise.length - chunkValues);
      const add = (id: number, count: number, width: number) => {
        const values = noise.subarray(from, from + count * width);
        encoder.addBlock(id, { stampsSeconds: stamps(count, chunk), values });
      };
      add(1, rateHz / CHUNKS_PER_SECOND, CHANNELS);
      if (hasGsr) add(3, GSR_RATE_HZ / CHUNKS_PER_SECOND, 1);
      const stampsSeconds = stamps(1, chunk);
      if (chunk % CHUNKS_PER_SECOND === 5) encoder.addBlock(2, { stampsSeconds, values: ["4"] });
      const offset = { senderSeconds: stampsSeconds[0]!, offsetSeconds: 0.5 };
      if (chunk % 50 === 0) headers.forEach((_, at) => encoder.addClockOffset(at + 1, offset));
      await pace();
    }
  });
}
