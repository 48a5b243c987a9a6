// The Arduino IDE's serial plotter: fields apart by spaces, tabs or commas, each perhaps `name:value`.

export interface PlotterLine {
  /** Empty for a field with no name. */
  names: string[];
  values: number[];
}

const MAX_FIELDS = 256;
const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
// What Serial.print writes for a float that it cannot show.
const NO_NUMBER = /^-?(nan|inf|ovf)$/i;
const NAME = /^[^\p{C}\uFFFD:]+$/u;

function fieldsOf(text: string): string[] {
  return text.split(/[ \t,]+/).filter((field) => field !== "");
}

/** Undefined unless every field is a number. */
export function parsePlotterLine(text: string): PlotterLine | undefined {
  // Sketches often print "name: value".
  const fields = fieldsOf(text.replace(/:[ \t]+/g, ":"));
  if (fields.length === 0 || fields.length > MAX_FIELDS) return undefined;
  const line: PlotterLine = { names: [], values: [] };
  for (const field of fields) {
    const colon = field.indexOf(":");
    const [name, value] = [field.slice(0, Math.max(colon, 0)), field.slice(colon + 1)];
    if (colon >= 0 && !NAME.test(name)) return undefined;
    if (!NUMBER.test(value) && !NO_NUMBER.test(value)) return undefined;
    line.names.push(name);
    line.values.push(Number(value));
  }
  return line;
}

/** The labels of a line such as `eda temp` or `eda: temp:`. */
export function parseLabelLine(text: string): string[] | undefined {
  const labels = fieldsOf(text).map((field) => field.replace(/:$/, ""));
  return labels.every((label) => NAME.test(label) && !NUMBER.test(label)) ? labels : undefined;
}
