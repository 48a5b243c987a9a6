// The HDF5 library is WebAssembly. Short of memory, it ends the process in ways that cannot be caught.
import { UserError } from "../../errors.js";

// Node's types leave it out.
declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => object };

/** Loading the library takes about half of this. */
const LEAST_HEAP_MB = 32;
const OTHER_FORMATS = "or write .mat or .csv instead";

/** V8 reports its limit only together with that of the young heap, so this reads the option. */
export function heapLimitMb(): number {
  const options = [process.env.NODE_OPTIONS ?? "", ...process.execArgv].join(" ");
  const limits = [...options.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)];
  return Number(limits.at(-1)?.[1]) || Infinity;
}

export function outOfMemory(cause: unknown): UserError {
  return new UserError(
    // eslint-disable-next-line driftlock/no-flags -- the flag is Node's, not ours
    `There is not enough memory to write HDF5. Its library reserves about 10 GB of address space, and uses little of it. Raise the limit on memory (ulimit -v), set NODE_OPTIONS to --disable-wasm-trap-handler, ${OTHER_FORMATS}.`,
    { cause },
  );
}

/** Call it before the library is loaded. */
export function checkMemory(): void {
  if (heapLimitMb() < LEAST_HEAP_MB) {
    throw new UserError(
      `Writing HDF5 needs a heap of ${LEAST_HEAP_MB} MB, and Node's max-old-space-size is ${heapLimitMb()} MB. Raise it, ${OTHER_FORMATS}.`,
    );
  }
  try {
    // As much as the library asks for, in pages of 64 KiB.
    new WebAssembly.Memory({ initial: 512, maximum: 32_768 });
  } catch (error) {
    throw outOfMemory(error);
  }
}
