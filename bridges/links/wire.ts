/** An open two-way stream of bytes: a serial port, a TCP socket or a pair of BLE characteristics. */
export interface Wire {
  /** Queues the bytes. A failure is reported through `onLost`. */
  write(bytes: Uint8Array): void;
  /** Only a serial port has a baud rate. Changing it does not reset the device, as opening may. */
  setBaud?(baudRate: number): void;
  /** Sends what is queued, if it can, and closes. Never rejects. */
  close(): Promise<void>;
}

export interface WireListener {
  onBytes(bytes: Uint8Array): void;
  onLost(error: Error): void;
}

/** `signal` asks it to give up opening. */
export type OpenWire = (listener: WireListener, signal: AbortSignal) => Promise<Wire>;
