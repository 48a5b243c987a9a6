import { VERSION } from "../version.js";
import type { StreamSpec } from "./header.js";
import { element, findText, withChild } from "./xml.js";

/** What driftlock did to a stream. It stands in the header as `desc/driftlock`. */
export interface Provenance {
  device?: string;
  /** Shared by the streams of one running kit, and by no others. */
  kitId?: string;
  compensation?: string;
  /** The fixed delay that was taken off the stamps. */
  latencyMs?: number;
  /** In a marker stream: how far an event's stamp may lie from the event. */
  resolutionMs?: number;
}

export function withProvenance<Spec extends StreamSpec>(spec: Spec, provenance: Provenance): Spec {
  const entry = element("driftlock", {
    version: VERSION,
    device: provenance.device,
    kit_id: provenance.kitId,
    compensation: provenance.compensation,
    latency_ms: provenance.latencyMs,
    resolution_ms: provenance.resolutionMs,
  });
  return { ...spec, desc: withChild(spec.desc, entry) };
}

export function provenanceOf(spec: StreamSpec): Provenance {
  const text = (name: string) => findText(spec.desc, `driftlock/${name}`);
  const number = (name: string) => {
    const value = Number(text(name));
    return Number.isFinite(value) ? value : undefined;
  };
  return {
    device: text("device"),
    kitId: text("kit_id"),
    compensation: text("compensation"),
    latencyMs: number("latency_ms"),
    resolutionMs: number("resolution_ms"),
  };
}

/** Importers leave the stamps of such a stream alone, instead of fitting one line through them. */
export function canDropSamples(spec: StreamSpec): boolean {
  return findText(spec.desc, "synchronization/can_drop_samples")?.trim().toLowerCase() === "true";
}
