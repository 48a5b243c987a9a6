// Products of matrices that are kept as rows of samples. Nearly all of a correction's time is spent here.

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < a.length; index++) sum += a[index]! * b[index]!;
  return sum;
}

/** The dot product of every two rows. */
export function gram(rows: readonly Float64Array[]): Float64Array[] {
  const products = rows.map(() => new Float64Array(rows.length));
  rows.forEach((row, first) => {
    for (let second = 0; second <= first; second++) {
      products[first]![second] = products[second]![first] = dot(row, rows[second]!);
    }
  });
  return products;
}

/** Adds each row, times its weight, to `target`. Four at a time spares most of the stores. */
export function addWeighted(
  target: Float64Array,
  rows: readonly Float64Array[],
  weights: ArrayLike<number>,
): Float64Array {
  let row = 0;
  for (; row + 4 <= rows.length; row += 4) {
    const [a, b, c, d] = [rows[row]!, rows[row + 1]!, rows[row + 2]!, rows[row + 3]!];
    const [p, q, r, s] = [weights[row]!, weights[row + 1]!, weights[row + 2]!, weights[row + 3]!];
    for (let index = 0; index < target.length; index++) {
      target[index]! += p * a[index]! + q * b[index]! + r * c[index]! + s * d[index]!;
    }
  }
  for (; row < rows.length; row++) {
    const [values, weight] = [rows[row]!, weights[row]!];
    for (let index = 0; index < target.length; index++) target[index]! += weight * values[index]!;
  }
  return target;
}

/** The product of a matrix of weights and a matrix of rows. */
export function combine(
  weights: readonly ArrayLike<number>[],
  rows: readonly Float64Array[],
): Float64Array[] {
  return weights.map((row) => addWeighted(new Float64Array(rows[0]!.length), rows, row));
}
