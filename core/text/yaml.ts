import { YAMLParseError, parseDocument, visit, type Document, type LineCounter } from "yaml";

const NO_VALUE = /^(null|Null|NULL|~)$/;
/** As word processors and macOS's TextEdit turn the quotes that one types. */
const CURLY_QUOTED = /^(?:[“„](.*)[”“]|[‘‚](.*)[’‘])$/;
/** What YAML makes of the `\t` and `\r` in "C:\temp\root.pem", and of its other one-letter escapes. */
const ESCAPED = /[\p{Cc}\u00A0\u2028\u2029]/u;

/**
 * YAML or JSON as people type it. All values are text, so `007` stays `007`, and `null` is empty.
 * Every position is that in `text`.
 */
export function parseYaml(text: string, lineCounter: LineCounter): Document.Parsed {
  // Text pasted from a web page has no-break spaces, which YAML does not take for indentation.
  const spaced = text.replaceAll("\u00A0", " ");
  const document = parseDocument(spaced, { schema: "failsafe", lineCounter, prettyErrors: false });
  visit(document, {
    Scalar(place, node) {
      const value = String(node.value);
      const [from = 0, to = 0] = node.range ?? [];
      if (node.type === "PLAIN") {
        const isEmpty = place === "value" && NO_VALUE.test(value);
        node.value = node.source = isEmpty ? "" : value.replace(CURLY_QUOTED, "$1$2");
      } else if (node.type === "QUOTE_DOUBLE" && ESCAPED.test(value)) {
        const escape = /(?<!\\)(?:\\\\)*(\\[0abtnvfreN_LP])/.exec(spaced.slice(from, to))?.[1];
        if (!escape) return;
        const cause = `in double quotes, ${escape} stands for an invisible character`;
        document.errors.push(new YAMLParseError([from, to], "BAD_DQ_ESCAPE", cause));
      }
    },
  });
  return document;
}
