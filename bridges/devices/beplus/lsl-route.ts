import { untilAborted } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { fieldEquals } from "../../../core/lsl/query.js";
import type { ClockOffset, FoundStream, InletListener } from "../../../core/lsl/transport.js";
import type { StreamHeader } from "../../../core/stream/header.js";
import type { SampleBlock } from "../../../core/stream/samples.js";
import { setting } from "../../../core/setting-names.js";
import type { Link } from "../../runtime/device.js";
import { blockFrame, headerFrame } from "../../runtime/relay-frames.js";
import { excerptOf, pickChannels } from "./protocol.js";
import type { BeplusSettings } from "./settings.js";

// The vendor's software spells it "BePLus", and its documents "BePlus".
const ANY_AMPLIFIER =
  "starts-with(translate(name,'BELMNOPRSTU','belmnoprstu'),'ebneuro_beplusltm')";
const OFFSETS_KEPT = 3;
const USUAL_OFFSET_WAIT_SECONDS = 1.5;

/** A bridge stays with its first amplifier, and tries its streams in turn, as one may be dead. */
export interface AmplifierMemory {
  name?: string;
  attempts?: number;
}

export function amplifierQuery(source: string | undefined): string {
  return source === undefined ? ANY_AMPLIFIER : fieldEquals("name", source);
}

/** Undefined if the bridge is stopped first. */
async function findAmplifier(
  settings: BeplusSettings,
  link: Link,
  memory: AmplifierMemory,
): Promise<FoundStream | undefined> {
  const { name = settings.source, attempts = 0 } = memory;
  const minimum = name !== undefined && attempts === 0 ? 1 : undefined;
  while (!link.signal.aborted) {
    const found = await link.transport.discover(amplifierQuery(name), {
      minimum,
      signal: link.signal,
    });
    const names = [...new Set(found.map(({ header }) => header.name))].sort();
    if (names.length > 1) {
      throw new UserError(
        `Several amplifiers are on LSL: ${names.join(", ")}. Choose one with ${setting("source")}.`,
      );
    }
    if (names[0] !== undefined) {
      [memory.name, memory.attempts] = [names[0], attempts + 1];
      found.sort((first, second) => first.header.uid.localeCompare(second.header.uid));
      return found[attempts % found.length];
    }
    if (link.signal.aborted) break;
    link.notice(
      `Waiting for the LSL stream "${name ?? "EBNeuro_BePLusLTM_…"}". Start EB Neuro's LSL ` +
        `program, or name its stream with ${setting("source")}.`,
    );
  }
  return undefined;
}

/** Hands the needed channels to the link, with their stamps moved to this host's clock. */
class AmplifierListener implements InletListener {
  private pick: ((block: SampleBlock) => Float32Array) | undefined;
  private offsets: ClockOffset[] = [];
  /** Blocks wait for the first offset. The link's silence timer bounds how long. */
  private readonly waiting: SampleBlock[] = [];

  constructor(
    private readonly settings: BeplusSettings,
    private readonly link: Link,
    private readonly fail: (error: unknown) => void,
  ) {}

  onConnected = (header: StreamHeader): void => {
    try {
      if (header.format === "string" || header.channelCount === 0) {
        throw new UserError(
          `"${header.name}" contains no numbers. Name the amplifier's stream with ${setting("source")}.`,
        );
      }
      const { spec, channels } = excerptOf(header, this.settings);
      this.pick = ({ values }) => pickChannels(values, header.channelCount, channels);
      this.link.receive(headerFrame(0, spec));
    } catch (error) {
      this.fail(error);
    }
  };

  onSamples: InletListener["onSamples"] = (samples) => {
    if (!this.pick) return;
    const block = samples.decode();
    this.waiting.push({ stampsSeconds: block.stampsSeconds, values: this.pick(block) });
    this.forward();
  };

  onClockOffset = (offset: ClockOffset): void => {
    this.offsets = [offset, ...this.offsets].slice(0, OFFSETS_KEPT);
    this.forward();
  };

  onLost = (reason: string): void =>
    this.fail(new Error(`Lost the amplifier's stream (${reason}). Check EB Neuro's LSL program.`));

  onOverflow = (droppedSamples: number): void =>
    this.link.notice(
      `${droppedSamples} samples were dropped before they could be read, together with any markers in them.`,
    );

  hasWaitedInVain(): boolean {
    const [first, last] = [
      this.waiting[0]?.stampsSeconds[0],
      this.waiting.at(-1)?.stampsSeconds[0],
    ];
    return (last ?? 0) - (first ?? 0) > USUAL_OFFSET_WAIT_SECONDS;
  }

  private forward(): void {
    // The shortest round trip leaves the least room for error.
    const [best] = this.offsets.toSorted(
      (one, other) => one.roundTripSeconds - other.roundTripSeconds,
    );
    if (!best) return;
    for (const { stampsSeconds, values } of this.waiting.splice(0)) {
      const onHost = stampsSeconds.map((seconds) => seconds + best.offsetSeconds);
      this.link.receive(blockFrame(0, { stampsSeconds: onHost, values }));
    }
  }
}

export async function connectOverLsl(
  settings: BeplusSettings,
  link: Link,
  memory: AmplifierMemory,
): Promise<void> {
  const found = await findAmplifier(settings, link, memory);
  if (!found) return;
  let fail!: (error: unknown) => void;
  const failed = new Promise((_, reject) => (fail = reject));
  const listener = new AmplifierListener(settings, link, fail);
  const inlet = link.transport.openInlet(found, listener);
  link.expectSamples();
  try {
    await Promise.race([failed, untilAborted(link.signal)]);
  } finally {
    await inlet.close();
  }
  if (listener.hasWaitedInVain()) {
    link.notice(
      "The amplifier's samples arrive, but its computer does not answer LSL's clock " +
        "probes, so they cannot get time stamps. " +
        "Allow UDP through the firewall for EB Neuro's LSL program.",
    );
  }
}
