// The inner loop of resampling. WebAssembly's vector instructions run it several times faster than
// JavaScript does. Both versions add in the same order, so they give the same bits.
import assemble from "watr/compile";

/**
 * For each of `width` channels: the value in row `centre`, plus the sum over `count` rows from `first` of
 * weight × (value − that value), which keeps a constant exactly constant. Places are indices into `numbers`.
 * Gives 0 only if all results are finite. It may overwrite `PADDING` numbers after them.
 */
type Sum = (
  weights: number,
  count: number,
  first: number,
  centre: number,
  width: number,
  sums: number,
) => number;

/** Memory that the loop can reach. All users share it, so what it holds lasts until the next `await`. */
export interface Workspace {
  numbers: Float64Array;
  sum: Sum;
}

/** Four pairs of channels keep the adders busy, and still fit the registers. */
const PAIRS = [0, 1, 2, 3];
/** Leave this many numbers after the rows and after the sums, as channels are taken in groups. */
export const PADDING = 2 * PAIRS.length;
const PAGE_BYTES = 65536;

const eachPair = (code: (pair: number, offset: string) => string) =>
  PAIRS.map((pair) => code(pair, `offset=${16 * pair}`)).join("\n");
const toBytes = (name: string) =>
  `(local.set $${name} (i32.shl (local.get $${name}) (i32.const 3)))`;
const add = (a: string, b: string) => `(i32.add (local.get $${a}) (local.get $${b}))`;

const SOURCE = `(module
  (import "own" "memory" (memory 1))
  (func (export "sum") (param $weights i32) (param $count i32) (param $first i32)
      (param $centre i32) (param $width i32) (param $sums i32) (result i32)
    (local $group i32) (local $tap i32) (local $at i32) (local $weight v128) (local $all v128)
    ${eachPair((pair) => `(local $level${pair} v128) (local $sum${pair} v128)`)}
    ${["weights", "count", "first", "centre", "width", "sums"].map(toBytes).join("\n")}
    (local.set $count ${add("weights", "count")})
    (loop $groups
      ${eachPair(
        (pair, offset) => `
        (local.set $level${pair} (v128.load ${offset} ${add("centre", "group")}))
        (local.set $sum${pair} (v128.const i64x2 0 0))`,
      )}
      (local.set $at ${add("first", "group")})
      (local.set $tap (local.get $weights))
      (loop $taps
        (local.set $weight (v128.load64_splat (local.get $tap)))
        ${eachPair(
          (pair, offset) => `
          (local.set $sum${pair} (f64x2.add (local.get $sum${pair}) (f64x2.mul (local.get $weight)
            (f64x2.sub (v128.load ${offset} (local.get $at)) (local.get $level${pair})))))`,
        )}
        (local.set $at ${add("at", "width")})
        (local.set $tap (i32.add (local.get $tap) (i32.const 8)))
        (br_if $taps (i32.lt_u (local.get $tap) (local.get $count))))
      ${eachPair(
        (pair, offset) => `
        (v128.store ${offset} ${add("sums", "group")}
          (local.tee $sum${pair} (f64x2.add (local.get $level${pair}) (local.get $sum${pair}))))
        (local.set $all (f64x2.add (local.get $all) (local.get $sum${pair})))`,
      )}
      (local.set $group (i32.add (local.get $group) (i32.const ${8 * PADDING})))
      (br_if $groups (i32.lt_u (local.get $group) (local.get $width))))
    (local.set $all (f64x2.sub (local.get $all) (local.get $all)))
    (v128.any_true (f64x2.ne (local.get $all) (local.get $all)))))`;

// Node's types leave it out.
declare const WebAssembly: {
  Memory: new (pages: { initial: number }) => { buffer: ArrayBuffer };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: { sum: Sum } };
};

let compiled: object | undefined;
let shared: Workspace | undefined;

/** Throws where WebAssembly cannot run, as under a limit on address space. */
export function vectorWorkspace(length: number): Workspace {
  compiled ??= new WebAssembly.Module(assemble(SOURCE) as Uint8Array);
  // Growing a memory would detach its buffer, after which V8 checks every typed array on each access.
  const memory = new WebAssembly.Memory({ initial: Math.ceil((8 * length) / PAGE_BYTES) });
  const { sum } = new WebAssembly.Instance(compiled, { own: { memory } }).exports;
  return { numbers: new Float64Array(memory.buffer), sum };
}

export function plainWorkspace(length: number): Workspace {
  const numbers = new Float64Array(length);
  const sum: Sum = (weights, count, first, centre, width, sums) => {
    let all = 0;
    for (let channel = 0; channel < width; channel++) {
      const level = numbers[centre + channel]!;
      let total = 0;
      for (let tap = 0, at = first + channel; tap < count; tap++, at += width)
        total += numbers[weights + tap]! * (numbers[at]! - level);
      all += numbers[sums + channel] = level + total;
    }
    return Number.isFinite(all) ? 0 : 1;
  };
  return { numbers, sum };
}

/** The shared workspace, with room for at least so many numbers. */
export function workspace(length: number): Workspace {
  if (shared && shared.numbers.length >= length) return shared;
  try {
    return (shared = vectorWorkspace(2 * length));
  } catch {
    return (shared = plainWorkspace(2 * length));
  }
}
