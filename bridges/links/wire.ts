/** An open two-way stream of bytes: a serial port, a TCP socket or a BLE connection. */
export interface Wire {
  /** Queues the bytes. A failure is reported through `onLost`. */
  write(bytes: Uint8Array): void;
  /** Only a serial port has a baud rate. Changing it does not reset the device, as opening may. */
  setBaud?(baudRate: number): void;
  /** Sends what is queued, if it can, and closes. Never rejects. */
  close(): Promise<void>;
}

export interface WireListener {
  /** `lane` tells apart the characteristics of a BLE device. */
  onBytes(bytes: Uint8Array, lane?: number): void;
  onLost(error: Error): void;
}

/** `signal` asks it to give up opening. */
export type OpenWire = (listener: WireListener, signal: AbortSignal) => Promise<Wire>;
