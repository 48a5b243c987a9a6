import { allocateValues, bytesPerValue, type SampleValues } from "../../stream/samples.js";
import { bytesOf } from "../export/batches.js";
import { swapBytes } from "./codecs.js";
import type { Container } from "./container.js";
import type { Variable } from "./index-line.js";

/** Reads a variable in pieces of any size. Its blocks need not end where rows do. */
export class VariableReader {
  private held: Buffer = Buffer.alloc(0);
  private readonly blocks: AsyncGenerator<Buffer>;

  constructor(
    container: Container,
    private readonly variable: Variable,
  ) {
    this.blocks = container.unpacked(variable);
  }

  /** Fewer at the end. */
  async bytes(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    while (length > this.held.length) {
      parts.push(this.held);
      length -= this.held.length;
      const next = await this.blocks.next();
      this.held = next.done ? Buffer.alloc(0) : next.value;
      if (next.done) break;
    }
    parts.push(this.held.subarray(0, length));
    this.held = this.held.subarray(length);
    return Buffer.concat(parts);
  }

  async rows(count: number): Promise<SampleValues> {
    const { format, columns } = this.variable;
    const width = bytesPerValue(format);
    const bytes = await this.bytes(count * columns * width);
    const values = allocateValues(format, Math.floor(bytes.length / width));
    const target = bytesOf(values as ArrayBufferView);
    bytes.copy(target);
    swapBytes(target, width);
    return values;
  }
}
