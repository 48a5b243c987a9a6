// Whole numbers of any width up to 32 bits, packed with the lowest bit first.

export function readBits(bytes: Uint8Array, firstBit: number, width: number): number {
  let value = 0;
  for (let done = 0; done < width;) {
    const shift = (firstBit + done) & 7;
    const taken = Math.min(8 - shift, width - done);
    value |= ((bytes[(firstBit + done) >> 3]! >> shift) & ((1 << taken) - 1)) << done;
    done += taken;
  }
  return value >>> 0;
}

/** In two's complement. */
export function readSignedBits(bytes: Uint8Array, firstBit: number, width: number): number {
  return (readBits(bytes, firstBit, width) << (32 - width)) >> (32 - width);
}

/** The last byte is filled with zeros. */
export function packBits(values: readonly number[], width: number): Uint8Array {
  const bytes = new Uint8Array(Math.ceil((values.length * width) / 8));
  values.forEach((value, index) => {
    for (let bit = 0, at = index * width; bit < width; bit++, at++)
      bytes[at >> 3]! |= ((value >> bit) & 1) << (at & 7);
  });
  return bytes;
}
