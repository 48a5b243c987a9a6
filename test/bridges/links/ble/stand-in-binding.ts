import { EventEmitter } from "node:events";
import type { SerialDevice, SerialSession } from "../../../../bridges/links/serial-device.js";
import { piecesOf } from "../../../support/decoding.js";

export interface Radio {
  name: string;
  service: string;
  notify: string;
  write: string;
  pause?: string;
  device: SerialDevice;
  adapterState?: string;
}

const ID = "e8eb1b9767a0";
const NOTIFICATION_BYTES = 5;

/** What noble expects of an operating system, with one device in range. */
export class StandInBinding extends EventEmitter {
  isStopped = false;
  readonly written: number[] = [];
  private session?: SerialSession;
  private readonly subscribed = new Set<string>();

  constructor(private readonly radio: Radio) {
    super();
  }

  private soon(event: string, ...details: unknown[]) {
    setImmediate(() => this.emit(event, ...details));
  }

  start() {
    this.soon("stateChange", this.radio.adapterState ?? "poweredOn");
  }

  stop() {
    this.isStopped = true;
  }

  startScanning() {
    this.soon("scanStart");
    this.soon("discover", "0001", "00:01", "public", true, { localName: "Kettle" }, -70, true);
    for (const localName of [undefined, this.radio.name])
      this.soon("discover", ID, "e8:eb:1b:97:67:a0", "public", true, { localName }, -50, true);
  }

  stopScanning() {
    this.soon("scanStop");
  }

  connect(id: string) {
    this.session = this.radio.device((bytes) => {
      for (const piece of piecesOf(bytes, NOTIFICATION_BYTES)) this.send(this.radio.notify, piece);
    });
    this.soon("connect", id);
  }

  send(uuid: string, bytes: ArrayLike<number>) {
    if (this.subscribed.has(uuid))
      this.soon("read", ID, this.radio.service, uuid, Buffer.from(Uint8Array.from(bytes)), true);
  }

  disconnect() {
    this.session?.close();
    this.session = undefined;
    this.soon("disconnect", ID);
  }

  discoverServices(id: string) {
    this.soon("servicesDiscover", id, [this.radio.service]);
  }

  discoverCharacteristics(id: string, service: string) {
    const { notify, write, pause = notify } = this.radio;
    const characteristics = [...new Set([notify, write, pause])].map((uuid) => ({
      uuid,
      properties: [uuid === write && "write", [notify, pause].includes(uuid) && "notify"],
    }));
    this.soon("characteristicsDiscover", id, service, characteristics);
  }

  notify(id: string, service: string, uuid: string, isOn: boolean) {
    this.subscribed.add(uuid);
    this.soon("notify", id, service, uuid, isOn);
  }

  write(id: string, service: string, uuid: string, bytes: Buffer) {
    this.written.push(...bytes);
    if (uuid === this.radio.write) this.session?.receive(bytes);
    this.soon("write", id, service, uuid);
  }
}
