// What the header file and the marker file share: sections of `Key=a,b,c` lines.

/** The marker over rows that were filled in. MNE and Analyzer both skip what has this type. */
export const GAP_MARKER = { type: "Bad Interval", description: "BAD_gap" };
export const NEW_SEGMENT = "New Segment";

const ESCAPED_COMMA = "\\1";

/** Text with a space for each line break, tab or other control character. */
export function onOneLine(text: string): string {
  return text.replace(/\r\n|[\p{Cc}\u2028\u2029]/gu, " ");
}

export function joinFields(fields: readonly (string | number)[]): string {
  return fields.map((field) => onOneLine(String(field)).replaceAll(",", ESCAPED_COMMA)).join(",");
}

export function splitFields(value: string): string[] {
  return value.split(",").map((field) => field.replaceAll(ESCAPED_COMMA, ",").trim());
}

export function renderSections(title: string, sections: Record<string, string[]>): string {
  const parts = Object.entries(sections).flatMap(([name, lines]) => ["", `[${name}]`, ...lines]);
  return [title, ...parts, ""].join("\r\n");
}

/** Each section's keys and values in order. Names and keys are in lower case. */
export function parseSections(text: string): Map<string, [key: string, value: string][]> {
  const sections = new Map<string, [string, string][]>();
  let entries: [string, string][] = [];
  for (const line of text.split("\n").map((each) => each.trim())) {
    const name = /^\[(.*)\]$/.exec(line)?.[1]?.replace(/\s+/g, " ").trim().toLowerCase();
    // Free text follows, to the end of the file.
    if (name === "comment") break;
    const equals = line.indexOf("=");
    if (name !== undefined) sections.set(name, (entries = sections.get(name) ?? []));
    else if (equals > 0 && !line.startsWith(";"))
      entries.push([line.slice(0, equals).trim().toLowerCase(), line.slice(equals + 1).trim()]);
  }
  return sections;
}
