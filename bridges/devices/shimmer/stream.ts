import type { Channel } from "../../../core/stream/channels.js";
import { MAIN_STREAM, type DeviceStream, type SamplesEvent } from "../../runtime/device.js";
import { GSR_RANGES, gsrMicrosiemens, gsrRangeOf } from "./gsr.js";
import type { Layout, Packet } from "./packets.js";
import {
  MODELS,
  TICKS_PER_SECOND,
  ticksPerSample,
  timestampBytes,
  type Firmware,
} from "./protocol.js";
import type { Inquiry } from "./replies.js";
import { GSR_CHANNEL_ID, fieldOf } from "./sensors.js";

/** What the device will send, by its own account. */
export interface StreamPlan extends Layout {
  inquiry: Inquiry;
  firmware: Firmware | undefined;
}

/** Undefined if there is no channel, or one whose format is not known. */
export function planStream(inquiry: Inquiry, firmware?: Firmware): StreamPlan | undefined {
  const { model, channelIds } = inquiry;
  const divisor = ticksPerSample(inquiry.divisor, model);
  const fields = channelIds.flatMap((id) => fieldOf(model, id) ?? []);
  if (fields.length === 0 || fields.length < channelIds.length) return undefined;
  return { inquiry, firmware, divisor, fields, stampBytes: timestampBytes(model, firmware) };
}

const RANGE_CHANNEL: Channel = { label: "GSR_Range", type: "Flag" };
const TICKS_CHANNEL: Channel = { label: "DeviceTicks", type: "Counter", unit: "ticks" };

export function describePlan(plan: StreamPlan, deviceId: string): DeviceStream {
  const { inquiry, divisor } = plan;
  const hasGsr = inquiry.channelIds.includes(GSR_CHANNEL_ID);
  const signals = plan.fields.map(({ channel }) => channel);
  return {
    key: MAIN_STREAM,
    name: "Shimmer",
    type: hasGsr ? "GSR" : (signals.find(({ type }) => type === "PPG") ?? signals[0]!).type!,
    format: "float32",
    nominalRateHz: TICKS_PER_SECOND / divisor,
    channels: [...signals, ...(hasGsr ? [RANGE_CHANNEL] : []), TICKS_CHANNEL],
    deviceId,
    timing: { kind: "fitted", ticksPerSample: divisor, tickWrap: 256 ** plan.stampBytes },
    desc: {
      acquisition: {
        manufacturer: "Shimmer",
        model: MODELS[inquiry.model].title,
        firmware: plan.firmware?.version.join("."),
        gsr_range: hasGsr ? GSR_RANGES[inquiry.gsrRange] : undefined,
      },
    },
  };
}

export function samplesOf(plan: StreamPlan, packets: readonly Packet[]): SamplesEvent {
  const gsrIndex = plan.inquiry.channelIds.indexOf(GSR_CHANNEL_ID);
  const width = plan.fields.length + (gsrIndex >= 0 ? 2 : 1);
  const values = new Float32Array(packets.length * width);
  let next = 0;
  for (const { counts, ticks } of packets) {
    for (let index = 0; index < counts.length; index++) {
      values[next++] =
        index === gsrIndex
          ? gsrMicrosiemens(counts[index]!, plan.inquiry.gsrRange)
          : counts[index]! * plan.fields[index]!.unitsPerCount;
    }
    if (gsrIndex >= 0) values[next++] = gsrRangeOf(counts[gsrIndex]!);
    values[next++] = ticks;
  }
  return { kind: "samples", key: MAIN_STREAM, values, ticks: packets.map(({ ticks }) => ticks) };
}
