export const code = (text) => `\`${text}\``;

/** Help text as Markdown: flags become code, and nothing else is taken for markup. */
export const prose = (text = "") =>
  text.replace(/[*<]/g, "\\$&").replace(/(?<![\w`])(--[a-z][a-z-]*|__[a-z]+)/g, "`$1`");

export const sentence = (text) => prose(`${text[0].toUpperCase()}${text.slice(1)}.`);

export function table(heading, rows) {
  if (rows.length === 0) return "";
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [line(heading), `|${"---|".repeat(heading.length)}`, ...rows.map(line)].join("\n");
}

/** A description, followed by its choices and its default where it has them. */
export function meaning(description, choices, defaultValue) {
  const defaults = [defaultValue ?? []].flat().filter((value) => value !== false);
  const rounded = (value) => (typeof value === "number" ? Number(value.toPrecision(7)) : value);
  const facts = [
    choices && `one of ${choices.map(code).join(", ")}`,
    defaults.length > 0 && `default: ${defaults.map(rounded).map(code).join(", ")}`,
  ].filter(Boolean);
  return [prose(description), ...facts].filter(Boolean).join("; ");
}
