// Products of matrices that are kept as rows of samples. Nearly all of a correction's time is spent here.

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < a.length; index++) sum += a[index]! * b[index]!;
  return sum;
}

/** The dot product of every two rows. Two rows against two others halves the loads. */
export function gram(rows: readonly Float64Array[]): Float64Array[] {
  const products = rows.map(() => new Float64Array(rows.length));
  const set = (first: number, second: number, product: number): void => {
    if (Math.max(first, second) < rows.length)
      products[first]![second] = products[second]![first] = product;
  };
  for (let first = 0; first < rows.length; first += 2) {
    for (let second = 0; second <= first; second += 2) {
      const [a, c] = [rows[first]!, rows[second]!];
      const [b, d] = [rows[first + 1] ?? a, rows[second + 1] ?? c];
      let ac = 0;
      let ad = 0;
      let bc = 0;
      let bd = 0;
      for (let index = 0; index < a.length; index++) {
        ac += a[index]! * c[index]!;
        ad += a[index]! * d[index]!;
        bc += b[index]! * c[index]!;
        bd += b[index]! * d[index]!;
      }
      set(first, second, ac);
      set(first, second + 1, ad);
      set(first + 1, second, bc);
      set(first + 1, second + 1, bd);
    }
  }
  return products;
}

/** Adds four rows, from `row` on, to two targets at once, which spares most loads and stores. */
function addFourToTwo(
  [upper, lower]: [Float64Array, Float64Array],
  weights: [ArrayLike<number>, ArrayLike<number>],
  rows: readonly Float64Array[],
  row: number,
): void {
  const rowAt = (offset: number) => rows[row + offset] ?? rows[row]!;
  const weight = (target: 0 | 1, offset: number) => weights[target][row + offset] ?? 0;
  const [a, b, c, d] = [rowAt(0), rowAt(1), rowAt(2), rowAt(3)];
  const [p, q, r, s] = [weight(0, 0), weight(0, 1), weight(0, 2), weight(0, 3)];
  const [t, u, v, w] = [weight(1, 0), weight(1, 1), weight(1, 2), weight(1, 3)];
  for (let index = 0; index < upper.length; index++) {
    const first = a[index]!;
    const second = b[index]!;
    const third = c[index]!;
    const fourth = d[index]!;
    upper[index]! += p * first + q * second + (r * third + s * fourth);
    lower[index]! += t * first + u * second + (v * third + w * fourth);
  }
}

/** Adds the product of a matrix of weights and a matrix of rows to `targets`. */
export function addCombined(
  targets: Float64Array[],
  weights: readonly ArrayLike<number>[],
  rows: readonly Float64Array[],
): Float64Array[] {
  for (let at = 0; at < targets.length; at += 2) {
    // An odd target out is paired with itself, with no weights.
    const pair: [Float64Array, Float64Array] = [targets[at]!, targets[at + 1] ?? targets[at]!];
    for (let row = 0; row < rows.length; row += 4) {
      addFourToTwo(pair, [weights[at]!, weights[at + 1] ?? []], rows, row);
    }
  }
  return targets;
}

/** The product of a matrix of weights and a matrix of rows. */
export function combine(
  weights: readonly ArrayLike<number>[],
  rows: readonly Float64Array[],
): Float64Array[] {
  const zeros = weights.map(() => new Float64Array(rows[0]!.length));
  return addCombined(zeros, weights, rows);
}
