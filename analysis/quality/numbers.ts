import { channelNumbers, type SampleValues } from "../../core/stream/samples.js";

/** One type of array for every format keeps the loops over it fast. It may be the argument itself. */
export function asNumbers(values: SampleValues): Float64Array {
  if (values instanceof Float64Array) return values;
  const needsParsing = Array.isArray(values) || values instanceof BigInt64Array;
  return needsParsing ? channelNumbers(values, 1, 0) : new Float64Array(values);
}
