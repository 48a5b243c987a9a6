import { EventEmitter } from "node:events";
import Noble from "@stoprocent/noble/lib/noble.js";
import type { Mock } from "vitest";
import type { Peripheral, PeripheralSession } from "../../../../bridges/links/ble/peripheral.js";

const SERVICE = "fff0";

export interface Surroundings {
  /** May be changed during a test. */
  inRange: (Peripheral & { rssi?: number })[];
  adapterState?: string;
  /** Characteristics that cannot be subscribed to. */
  refused?: string[];
}

/** What noble expects of an operating system. */
export class StandInBinding extends EventEmitter {
  isStopped = false;
  connectedId?: string;
  readonly written: number[][] = [];
  private session?: PeripheralSession;
  private readonly subscribed = new Set<string>();

  constructor(private readonly surroundings: Surroundings) {
    super();
  }

  private soon(event: string, ...details: unknown[]) {
    setImmediate(() => this.emit(event, ...details));
  }

  private find(id: string) {
    return this.surroundings.inRange.find((device) => device.id === id)!;
  }

  start() {
    this.soon("stateChange", this.surroundings.adapterState ?? "poweredOn");
  }

  stop() {
    this.isStopped = true;
  }

  startScanning() {
    this.soon("scanStart");
    this.soon("discover", "0001", "00:01", "public", true, { localName: "Kettle" }, -70, true);
    // The name comes only in a second packet.
    for (const { id, name, services, rssi = -50 } of this.surroundings.inRange)
      for (const told of [{}, { localName: name, serviceUuids: services }])
        this.soon("discover", id, "", "public", true, told, rssi, true);
  }

  stopScanning() {
    this.soon("scanStop");
  }

  connect(id: string) {
    this.connectedId = id;
    this.session = this.find(id).connect((uuid, bytes) => this.send(uuid, bytes));
    this.soon("connect", id);
  }

  send(uuid: string, bytes: ArrayLike<number>) {
    if (this.subscribed.has(uuid))
      this.soon("read", this.connectedId, SERVICE, uuid, Buffer.from(Uint8Array.from(bytes)), true);
  }

  disconnect() {
    this.session?.close();
    this.session = undefined;
    this.soon("disconnect", this.connectedId);
  }

  discoverServices(id: string) {
    this.soon("servicesDiscover", id, [SERVICE]);
  }

  discoverCharacteristics(id: string, service: string) {
    const entries = Object.entries(this.find(id).characteristics);
    const found = entries.map(([uuid, properties]) => ({ uuid, properties }));
    this.soon("characteristicsDiscover", id, service, found);
  }

  notify(id: string, service: string, uuid: string, isOn: boolean) {
    const isRefused = this.surroundings.refused?.includes(uuid);
    if (!isRefused) this.subscribed.add(uuid);
    const error = isRefused ? new Error("Insufficient Authentication") : undefined;
    this.soon("notify", id, service, uuid, isOn, error);
  }

  read(id: string, service: string, uuid: string) {
    const bytes = Buffer.from(Uint8Array.from(this.session!.read(uuid)));
    this.soon("read", id, service, uuid, bytes, false);
  }

  write(id: string, service: string, uuid: string, bytes: Buffer) {
    this.written.push([...bytes]);
    this.session?.write(uuid, bytes);
    this.soon("write", id, service, uuid);
  }
}

/** Replaces only noble's choice of binding: all above it is noble's own code. Gives each one made. */
export function surroundWith(withBindings: Mock, surroundings: Surroundings) {
  const bindings: StandInBinding[] = [];
  withBindings.mockImplementation(() => {
    bindings.push(new StandInBinding(surroundings));
    return new Noble(bindings.at(-1));
  });
  return bindings;
}
