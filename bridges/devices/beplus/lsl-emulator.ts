import type { Outlet, Transport } from "../../../core/lsl/transport.js";
import { describeStream, type StreamSpec } from "../../../core/stream/header.js";
import { withProvenance } from "../../../core/stream/provenance.js";
import type {
  BridgeAccess,
  EmulatorContext,
  RunningEmulator,
  SimulatedSpan,
  Simulation,
} from "../../emulation/emulator.js";
import { deliveries, playOnTime, type Delivery } from "../../emulation/timeline.js";
import type { WireFrame } from "../../runtime/device.js";
import { blockFrame, headerFrame } from "../../runtime/relay-frames.js";
import {
  EMULATED_CHANNELS,
  createAmplifier,
  flagsOf,
  type EmulatorSettings,
} from "./emulated-amplifier.js";
import { amplifierQuery } from "./lsl-route.js";
import { excerptOf } from "./protocol.js";

const NAME_PREFIX = "EBNeuro_BePLusLTM_";
const LOOK_AROUND_SECONDS = 0.3;

/** Emulators that start together in one process cannot see each other on LSL yet. */
const namesInUse = new Set<string>();

async function claimName(ip: string | undefined, transport: Transport): Promise<string> {
  const options = { timeoutSeconds: LOOK_AROUND_SECONDS };
  const others = ip ? [] : await transport.discover(amplifierQuery(undefined), options);
  for (let last = 1; ; last++) {
    const name = NAME_PREFIX + (ip ?? `127.0.0.${last}`);
    if (!ip && (namesInUse.has(name) || others.some(({ header }) => header.name === name)))
      continue;
    namesInUse.add(name);
    return name;
  }
}

function amplifierSpec(name: string, { rateHz }: EmulatorSettings): StreamSpec {
  const spec = describeStream({
    name,
    type: "EEG",
    format: "float32",
    nominalRateHz: rateHz,
    sourceId: name,
    channels: EMULATED_CHANNELS,
  });
  return withProvenance(spec, { emulated: true });
}

function stampsOf(
  { takenSeconds, arrivalSeconds }: Delivery,
  settings: EmulatorSettings,
): Float64Array {
  if (settings.stamps === "sampled") return takenSeconds;
  // As LSL stamps a chunk that is pushed without a time.
  const last = takenSeconds.length - 1;
  return takenSeconds.map((_, sample) => arrivalSeconds - (last - sample) / settings.rateHz);
}

function accessTo(source: string, settings: EmulatorSettings): BridgeAccess {
  const { republish, stamps, latencyMs } = settings;
  return {
    bridgeSettings: { source, ...flagsOf(settings), ...(republish.length > 0 && { republish }) },
    latencyMs: stamps === "pushed" ? latencyMs : 0,
  };
}

export async function startOnLsl(
  settings: EmulatorSettings,
  { clock, transport }: EmulatorContext,
): Promise<RunningEmulator> {
  const name = await claimName(settings.ip, transport);
  let outlet: Outlet | undefined;
  const setPlugged = async (plugged: boolean): Promise<void> => {
    if (plugged) outlet ??= await transport.createOutlet(amplifierSpec(name, settings));
    if (plugged) return;
    const closing = outlet?.close();
    outlet = undefined;
    await closing;
  };
  await setPlugged(true);
  const valuesOf = createAmplifier(settings);
  const sampling = { nominalRateHz: settings.rateHz, startHostSeconds: clock.nowSeconds() };
  const stop = playOnTime(clock, deliveries(settings, sampling), (delivery) => {
    if (delivery.takenSeconds.length === 0) return;
    outlet?.push({ stampsSeconds: stampsOf(delivery, settings), values: valuesOf(delivery) });
  });
  return {
    ...accessTo(name, settings),
    address: `LSL stream "${name}"`,
    setPlugged,
    close() {
      stop();
      namesInUse.delete(name);
      return setPlugged(false);
    },
  };
}

export function simulateOnLsl(settings: EmulatorSettings, span: SimulatedSpan): Simulation {
  const name = NAME_PREFIX + (settings.ip ?? "127.0.0.1");
  const { spec, channels } = excerptOf(amplifierSpec(name, settings), settings);
  const valuesOf = createAmplifier(settings, channels);
  function* frames(): Generator<WireFrame> {
    const hostSeconds = span.startHostSeconds;
    yield { kind: "connected", hostSeconds };
    yield { kind: "bytes", hostSeconds, lane: 0, bytes: headerFrame(0, spec) };
    for (const delivery of deliveries(settings, { ...span, nominalRateHz: settings.rateHz })) {
      if (delivery.takenSeconds.length === 0) continue;
      const bytes = blockFrame(0, {
        stampsSeconds: stampsOf(delivery, settings),
        values: valuesOf(delivery),
      });
      yield { kind: "bytes", hostSeconds: delivery.arrivalSeconds, lane: 0, bytes };
    }
  }
  return { ...accessTo(name, settings), frames: { [Symbol.iterator]: frames } };
}
