/** Scrambles an integer into [0, 1): the same input always gives the same output. */
export function hashToUnit(integer: number): number {
  // The finalizer of MurmurHash3, after an offset that moves its fixed point away from zero.
  let bits = (integer + 0x9e3779b9) | 0;
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

export interface Random {
  /** In [0, 1). */
  uniform(): number;
  /** Mean 0, standard deviation 1. */
  normal(): number;
  /** Mean 1. */
  exponential(): number;
}

/** Repeatable noise for emulators and tests. */
export function seededRandom(seed: number): Random {
  let state = Math.floor(hashToUnit(seed) * 2 ** 32);
  const uniform = (): number => hashToUnit((state = (state + 0x9e3779b9) | 0));
  const exponential = (): number => -Math.log(1 - uniform());
  const normal = (): number => Math.sqrt(2 * exponential()) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal, exponential };
}
