import { createHash } from "node:crypto";
import { UserError } from "../../../core/errors.js";
import type { FoundStream, Transport } from "../../../core/lsl/transport.js";
import { isDiscrete } from "../../../core/stream/channels.js";
import type { StreamHeader } from "../../../core/stream/header.js";
import { describeLatency, provenanceOf } from "../../../core/stream/provenance.js";
import { isMarkerStream } from "../../../core/stream/stream-kinds.js";
import type { PlotMarker, SensorState, StreamDetails, StreamState } from "../state.js";
import { LONGEST_SPAN_SECONDS } from "./history.js";
import { Tap } from "./tap.js";

/** A tap outlives its last reader by this long, so that a change of view or a reload keeps its history. */
const LINGER_SECONDS = LONGEST_SPAN_SECONDS;
/** A stimulus program may wait for its first consumer, and would take a forgotten tap for the recorder. */
const MARKER_LINGER_SECONDS = 1;
/** A stream of this type grades the electrodes of the stream that it is named after. */
const CONTACT_TYPE = "Contact-Quality";
const MAX_MARKERS = 2000;
const MAX_XML_CHARACTERS = 200_000;

/** Streams with the same id are those that an inlet takes for one that has restarted. */
function idOf(header: StreamHeader, isUnique: boolean): string {
  const { name, type, format, channelCount, nominalRateHz, sourceId, hostname, uid } = header;
  const identity = [name, type, format, channelCount, nominalRateHz, hostname, sourceId];
  const text = JSON.stringify(sourceId && !isUnique ? identity : [uid]);
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}

/** The streams on the network. One is received only while somebody asks for it. */
export class Network {
  private found = new Map<string, FoundStream>();
  private readonly taps = new Map<string, { tap: Tap; wantedSeconds: number }>();
  private readonly markers: PlotMarker[] = [];
  private markerCount = 0;

  constructor(private readonly transport: Transport) {
    transport.watch("", (streams) => {
      this.found = new Map();
      for (const stream of streams) {
        const isTwin = this.found.has(idOf(stream.header, false));
        this.found.set(idOf(stream.header, isTwin), stream);
      }
    });
  }

  /** Ask again every few seconds to keep it open. */
  tap(id: string): Tap | undefined {
    const found = this.found.get(id);
    const tap =
      this.taps.get(id)?.tap ??
      (found && new Tap(this.transport, found, (marker) => this.addToPlots(marker)));
    if (tap) this.taps.set(id, { tap, wantedSeconds: this.transport.clock.nowSeconds() });
    return tap;
  }

  requireTap(id: string): Tap {
    const tap = this.tap(id);
    if (!tap)
      throw new UserError(
        "That stream is no longer on the network. Restart the device or program that sends it.",
      );
    return tap;
  }

  /** To be called a few times a second. */
  check(): void {
    for (const [id, { tap, wantedSeconds }] of this.taps) {
      tap.check();
      const lingerSeconds = tap.holdsMarkers ? MARKER_LINGER_SECONDS : LINGER_SECONDS;
      const isWanted = this.transport.clock.nowSeconds() - wantedSeconds < lingerSeconds;
      if (isWanted && !this.isSuperseded(id, tap)) continue;
      this.taps.delete(id);
      void tap.close();
    }
  }

  addToPlots(marker: PlotMarker): void {
    this.markerCount++;
    if (this.markers.push(marker) > MAX_MARKERS) this.markers.shift();
  }

  tapMarkers(): void {
    for (const [id, { header }] of this.found) if (isMarkerStream({ header })) this.tap(id);
  }

  /** Of the streams that are flowing here. */
  sensors(): SensorState[] {
    const flowing = [...this.taps].filter(([id, { tap }]) => this.found.has(id) && tap.isFlowing);
    return flowing.flatMap(([streamId, { tap }]) => {
      const grades = tap.sensors.length > 0 ? this.gradesOf(tap.header) : new Map<string, number>();
      return tap.sensors.map((sensor) => ({ ...sensor.read(grades), streamId }));
    });
  }

  /** The markers of all marker streams since `place`, which is 0 at first. */
  readMarkers(place: number): { markers: PlotMarker[]; place: number } {
    const fresh = Math.min(this.markerCount - place, this.markers.length);
    return { markers: this.markers.slice(this.markers.length - fresh), place: this.markerCount };
  }

  status(): StreamState[] {
    const all = [...this.found].map(([id, { header }]) => ({ id, ...header }));
    return all
      .map(({ id, name, type, hostname: host, format, channelCount, nominalRateHz }) => {
        const hasNamesake = all.some((other) => other.name === name && other.hostname !== host);
        const label = hasNamesake ? `${name} (${host})` : name;
        const tap = this.taps.get(id)?.tap;
        const holdsMarkers = tap?.holdsMarkers ?? isMarkerStream(this.found.get(id)!);
        const shape = { format, channelCount, nominalRateHz, holdsMarkers };
        return { id, label, name, type, host, ...shape, live: tap?.status() };
      })
      .sort((a, b) => a.label.localeCompare(b.label) || a.id.localeCompare(b.id));
  }

  details(id: string): StreamDetails {
    const { header, channels } = this.requireTap(id);
    const provenance = provenanceOf(header);
    const { device, compensation, emulated } = provenance;
    const facts = Object.entries({
      Type: header.type,
      Format: header.format,
      Computer: header.hostname,
      "Source id": header.sourceId,
      Device: emulated ? `${device ?? "A device"} (emulated)` : device,
      Compensation: compensation,
      Latency: device && describeLatency(provenance),
    }).filter((fact): fact is [string, string] => Boolean(fact[1]));
    return {
      channels: channels.map((channel) => ({ ...channel, isSignal: !isDiscrete(channel) })),
      facts,
      xml: header.xml.slice(0, MAX_XML_CHARACTERS),
    };
  }

  /**
   * A restarted sender is listed beside its old outlet for a few seconds, and then takes over its id.
   * The tap that was opened meanwhile holds the new outlet, so the older tap could never follow it.
   */
  private isSuperseded(id: string, { header }: Tap): boolean {
    return (
      !this.found.has(id) && [...this.found.values()].some((each) => each.header.uid === header.uid)
    );
  }

  private gradesOf({ name, hostname }: StreamHeader): Map<string, number> {
    const [id] =
      [...this.found].find(
        ([, { header }]) =>
          header.type === CONTACT_TYPE &&
          header.hostname === hostname &&
          header.name.startsWith(`${name}-`),
      ) ?? [];
    const tap = id === undefined ? undefined : this.taps.get(id)?.tap;
    if (!tap?.isFlowing || tap.lastValues.length === 0) return new Map();
    return new Map(tap.channels.map(({ label }, index) => [label, tap.lastValues[index]!]));
  }
}
