import { setting } from "../../../core/setting-names.js";
import { counted } from "../../../core/wording.js";
import type { DeviceEvent, DeviceStream } from "../../runtime/device.js";
import { flagCoding, type FlagSettings } from "./settings.js";

const MAX_UNKNOWN_VALUES = 4;
const MAX_LINES_IN_SECOND = 10;
const FALLBACK_RATE_HZ = 256;

export function markerStream(
  identity: Pick<DeviceStream, "key" | "deviceId" | "timing">,
  sampleRateHz: number,
): DeviceStream {
  return {
    ...identity,
    name: "BePlusLTM Time Marker",
    type: "Markers",
    format: "string",
    nominalRateHz: 0,
    channels: [{ label: "event", type: "Marker" }],
    resolutionMs: sampleRateHz > 0 ? 1000 / sampleRateHz : undefined,
    desc: { acquisition: { manufacturer: "EB Neuro", model: "BE Plus LTM" } },
  };
}

export interface FoundMarkers {
  texts: string[];
  /** For each text, the index of the sample that holds it. */
  samples: number[];
  notices: DeviceEvent[];
}

const hexOf = (bits: number): string => `0x${(bits & 0xffff).toString(16).padStart(4, "0")}`;

function show(value: number): string {
  if (!Number.isInteger(value)) return String(value);
  return `${value} (${hexOf(value)})`;
}

/** Turns the service channel into events: one when a flag is raised, however long it stays up. */
export class MarkerFinder {
  private previous: number | undefined;
  private samplesHeld = 0;
  private lineAllowance = MAX_LINES_IN_SECOND;
  private readonly unknownValues = new Set<number>();
  private readonly coding: ReturnType<typeof flagCoding>;
  /** Until the user has set a mask, ours are a guess, and any other bit may be the real flag. */
  private readonly otherMask: number;

  constructor(
    private readonly settings: FlagSettings & { showValues: boolean },
    private readonly rateHz: number,
  ) {
    this.coding = flagCoding(settings);
    const isGuessed = settings.ttlMask === undefined && settings.buttonMask === undefined;
    this.otherMask = isGuessed ? 0xffff & ~(this.coding.ttlMask | this.coding.buttonMask) : 0;
  }

  find(service: ArrayLike<number>): FoundMarkers {
    const found: FoundMarkers = { texts: [], samples: [], notices: [] };
    const earned = (MAX_LINES_IN_SECOND * service.length) / (this.rateHz || FALLBACK_RATE_HZ);
    this.lineAllowance = Math.min(this.lineAllowance + earned, MAX_LINES_IN_SECOND);
    for (let sample = 0; sample < service.length; sample++, this.samplesHeld++) {
      const value = service[sample]!;
      if (value === this.previous || !Number.isFinite(value)) continue;
      for (const text of this.raisedBy(value)) {
        found.texts.push(text);
        found.samples.push(sample);
      }
      const message = this.settings.showValues ? this.describe(value) : this.doubt(value);
      if (message) found.notices.push({ kind: "notice", message });
      this.previous = value;
      this.samplesHeld = 0;
    }
    return found;
  }

  private raisedBy(value: number): string[] {
    const { previous, coding } = this;
    // A flag that is up in the first sample was raised at an unknown time.
    if (previous === undefined || !Number.isInteger(value) || !Number.isInteger(previous))
      return [];
    const raised = (value ^ coding.idleValue) & ~(previous ^ coding.idleValue);
    if (raised & this.otherMask) return [`flag ${hexOf(raised)}`];
    return [
      ...(raised & coding.ttlMask ? ["TTL"] : []),
      ...(raised & coding.buttonMask ? ["button"] : []),
    ];
  }

  private describe(value: number): string | undefined {
    if (this.lineAllowance < 1) return undefined;
    this.lineAllowance--;
    if (this.previous === undefined) return `The service channel starts at ${show(value)}.`;
    const held = counted(this.samplesHeld, "sample");
    return `The service channel went to ${show(value)} after ${held} at ${this.previous}.`;
  }

  /** The coding is unconfirmed, so a value that the masks do not explain may be a missed marker. */
  private doubt(value: number): string | undefined {
    const { idleValue, ttlMask, buttonMask } = this.coding;
    const otherBits = (value ^ idleValue) & ~(ttlMask | buttonMask) & 0xffff;
    const isExplained = Number.isInteger(value) && otherBits === 0;
    if (isExplained || this.unknownValues.has(value)) return undefined;
    if (this.unknownValues.size >= MAX_UNKNOWN_VALUES) return undefined;
    this.unknownValues.add(value);
    return (
      `The service channel took the value ${show(value)}, which the masks do not explain. Run ` +
      `with ${setting("showValues")}, then set ${setting("serviceChannel")}, ${setting("idleValue")}, ${setting("ttlMask")} and ${setting("buttonMask")}.`
    );
  }
}
