import { VERSION } from "../version.js";
import type { StreamSpec } from "./header.js";
import { element, findElement, findText, withChild } from "./xml.js";

/** How a device's latency was found. */
export interface LatencyMeasurement {
  /** ISO 8601. */
  date: string;
  /** The name of the stream that it was measured against. */
  reference: string;
  /** The sync test: `square`, `overlay` or `blink`. */
  test: string;
  /** How far the true latency may lie from it, with the reference's own share. */
  uncertaintyMs: number;
}

/** What driftlock did to a stream. It stands in the header as `desc/driftlock`. */
export interface Provenance {
  device?: string;
  /** The samples come from an emulator, not from a device. */
  emulated?: boolean;
  /** Shared by the streams of one running kit, and by no others. */
  kitId?: string;
  compensation?: string;
  /** The source id of the stream whose clock fit stamped it. When that is retimed, this moves with it. */
  timeline?: string;
  /** `retime` has replaced the bridge's stamps. */
  isRefitted?: boolean;
  /** The fixed delay that was taken off the stamps. */
  latencyMs?: number;
  /** Absent where the latency was typed in, or never set. */
  latencyMeasured?: LatencyMeasurement;
  /** Its events are caused by the computer, as a generator's edges are, so it has no latency. */
  isOutput?: boolean;
  /**
   * For a marker stream: the maximum difference between an event's time stamp and its true time.
   */
  resolutionMs?: number;
}

export function withProvenance<Spec extends StreamSpec>(spec: Spec, provenance: Provenance): Spec {
  const measured = provenance.latencyMeasured;
  const entry = element("driftlock", {
    version: VERSION,
    device: provenance.device,
    emulated: provenance.emulated || undefined,
    kit_id: provenance.kitId,
    compensation: provenance.compensation,
    timeline: provenance.timeline,
    refitted: provenance.isRefitted || undefined,
    latency_ms: provenance.latencyMs,
    latency_measured: measured && {
      date: measured.date,
      reference: measured.reference,
      test: measured.test,
      uncertainty_ms: measured.uncertaintyMs,
    },
    output: provenance.isOutput || undefined,
    resolution_ms: provenance.resolutionMs,
  });
  return { ...spec, desc: withChild(spec.desc, entry) };
}

export function provenanceOf(spec: StreamSpec): Provenance {
  const text = (name: string) => findText(spec.desc, `driftlock/${name}`);
  const isSet = (name: string) => text(name) === "true" || undefined;
  const number = (name: string) => {
    const value = Number(text(name));
    return Number.isFinite(value) ? value : undefined;
  };
  const [date, reference, test] = ["date", "reference", "test"].map((name) =>
    text(`latency_measured/${name}`),
  );
  const uncertaintyMs = number("latency_measured/uncertainty_ms");
  return {
    device: text("device"),
    emulated: isSet("emulated"),
    kitId: text("kit_id"),
    compensation: text("compensation"),
    timeline: text("timeline"),
    isRefitted: isSet("refitted"),
    latencyMs: number("latency_ms"),
    latencyMeasured:
      date && reference && test && uncertaintyMs !== undefined
        ? { date, reference, test, uncertaintyMs }
        : undefined,
    isOutput: isSet("output"),
    resolutionMs: number("resolution_ms"),
  };
}

/**
 * Whether a lag against this stream is a lag against the computer's clock, which stamps the stimulus
 * markers. That holds for the events that a program causes, and for a device whose latency was measured.
 */
export function isOnComputerClock(spec: StreamSpec): boolean {
  const { device, isOutput, latencyMeasured } = provenanceOf(spec);
  if (isOutput || latencyMeasured) return true;
  if (spec.nominalRateHz > 0) return false;
  // Release 0.1 wrote no `output`, and this was its only generator.
  if (device !== undefined) return device === "arduino" && spec.format === "string";
  // Markers that name their hardware have passed through it, as an amplifier's triggers do.
  return findElement(spec.desc, "acquisition/manufacturer") === undefined;
}

/** A stream's latency in words, for reports. */
export function describeLatency(
  { latencyMs, latencyMeasured, isOutput }: Provenance,
  withDate = true,
): string {
  if (isOutput) return "none: the computer causes these events";
  if (!latencyMeasured)
    return latencyMs ? `${latencyMs} ms, set without a measurement` : "not measured";
  const { date, reference, test, uncertaintyMs } = latencyMeasured;
  const when = withDate ? ` on ${date.slice(0, 10)}` : "";
  return `${latencyMs ?? 0} ± ${uncertaintyMs} ms, measured${when} against "${reference}" (${test} test)`;
}

/** Importers leave the stamps of such a stream alone, instead of fitting one line through them. */
export function canDropSamples(spec: StreamSpec): boolean {
  return findText(spec.desc, "synchronization/can_drop_samples")?.trim().toLowerCase() === "true";
}
