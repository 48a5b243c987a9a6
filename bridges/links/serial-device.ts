/** An emulated device, called each time a host opens its port. */
export type SerialDevice = (send: (bytes: Uint8Array) => void) => SerialSession;

export interface SerialSession {
  receive(bytes: Uint8Array): void;
  /** The host closed the port, or the device was pulled. Called once. */
  close(): void;
}

/** Where a device is offered. Its address stays the same from one plugging to the next. */
export interface Connector {
  address(): string;
  plug(): Promise<void> | void;
  unplug(): Promise<void> | void;
}
