/** More than one, since a program that searches for streams also holds a port, and never answers. */
const PORTS_PROBED = 3;

/**
 * An outlet does not announce itself, but it takes the lowest free port of LSL's range. Probing
 * only the ports that are next in line notices a new one on this computer, and wakes no other.
 */
export class FreePorts {
  private readonly heldUntilSeconds = new Map<number, number>();
  private next = 0;

  constructor(
    private readonly ports: readonly number[],
    private readonly probe: (port: number) => void,
  ) {}

  noteHeld(port: number, untilSeconds: number): void {
    this.heldUntilSeconds.set(port, untilSeconds);
  }

  probeLowest(nowSeconds: number): void {
    this.next = 0;
    for (let count = 0; count < PORTS_PROBED; count++) this.probeNext(nowSeconds);
  }

  /** To be called for each probe that is answered, since that port was not free after all. */
  probeNext(nowSeconds: number): void {
    while (this.next < this.ports.length) {
      const port = this.ports[this.next++]!;
      if (nowSeconds >= (this.heldUntilSeconds.get(port) ?? 0)) return this.probe(port);
    }
  }
}
