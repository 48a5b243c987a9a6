import type { Value } from "../../core/formats/recordings.js";
import { askPython } from "../peers.js";

export interface Judged {
  time: number[];
  data: (Value | null)[][];
  labels: string[];
  /** NumPy's name for the type of `data`. */
  dtype: string;
  name?: string;
  units?: string[];
  header?: string;
  samples?: number;
  date?: string;
  annotations?: [onset: number, duration: number, text: string][];
}

function untagged(_key: string, value: { float?: string; int?: string } | null): unknown {
  if (value?.float) return Number(value.float);
  return value?.int ? BigInt(value.int) : value;
}

/** For each file, its streams or sheets by name, as the usual Python reader of its format sees them. */
export async function judge(...paths: string[]): Promise<Record<string, Judged>[]> {
  const env = { PYTHONDONTWRITEBYTECODE: "1" };
  const tagged = await askPython("formats/read_back.py", paths, { env });
  return JSON.parse(JSON.stringify(tagged), untagged);
}
