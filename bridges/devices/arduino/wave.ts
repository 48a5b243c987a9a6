import type { Cancel, Clock } from "../../../core/clock.js";
import { edgeBefore, edgeSeconds, isRising, type TestWave } from "../../emulation/test-wave.js";
import type { DeviceEvent, DeviceStream } from "../../runtime/device.js";

/** The bridge's own notes of the edges travel on this lane, so that a capture keeps them. */
export const EDGE_LANE = 1;

const EDGE_STREAM = "edges";
const NOTE_BYTES = 9;
// A write waits up to 1 ms for a USB frame, and about as long for the sketch's loop.
const RESOLUTION_MS = 2;

export function edgeStream(deviceId: string): DeviceStream {
  return {
    key: EDGE_STREAM,
    type: "Markers",
    format: "string",
    nominalRateHz: 0,
    deviceId,
    channels: [{ label: "edge", type: "Marker" }],
    timing: { kind: "stamped", isOutput: true },
    resolutionMs: RESOLUTION_MS,
  };
}

export function encodeEdgeNote(high: boolean, hostSeconds: number): Uint8Array {
  const note = Buffer.alloc(NOTE_BYTES, Number(high));
  note.writeDoubleLE(hostSeconds, 1);
  return note;
}

export function decodeEdgeNote(note: Uint8Array): DeviceEvent {
  if (note.length !== NOTE_BYTES) return { kind: "discarded", byteCount: note.length };
  return {
    kind: "samples",
    key: EDGE_STREAM,
    values: [note[0] ? "rising" : "falling"],
    stampsSeconds: Float64Array.of(Buffer.from(note).readDoubleLE(1)),
  };
}

/** Calls `setLevel` at each edge, starting from low. Edges slept through are left out, not bunched. */
export function driveWave(
  clock: Clock,
  wave: TestWave,
  setLevel: (high: boolean, plannedSeconds: number) => void,
): Cancel {
  let cancel: Cancel;
  let isHigh = false;
  const awaitEdge = (edge: number): void => {
    cancel = clock.after(edgeSeconds(wave, edge) - clock.nowSeconds(), () => {
      // A timer may fire a little early.
      const reached = Math.max(edgeBefore(wave, clock.nowSeconds()), edge);
      awaitEdge(reached + 1);
      if (isRising(reached) !== isHigh) setLevel((isHigh = !isHigh), edgeSeconds(wave, reached));
    });
  };
  awaitEdge(edgeBefore(wave, clock.nowSeconds()) + 1);
  return () => cancel();
}
