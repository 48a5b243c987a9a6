import { createRequire } from "node:module";
import { UserError, messageOf } from "../errors.js";
import { parseXmlDom } from "../stream/xml.js";

/** A query travels in one datagram. This leaves room for some hundred names. */
export const MAX_QUERY_BYTES = 16_384;

function literal(text: string): string {
  if (!text.includes("'")) return `'${text}'`;
  if (!text.includes('"')) return `"${text}"`;
  return `concat('${text.split("'").join(`',"'",'`)}')`;
}

/**
 * Builds a query that matches streams whose `field` is exactly `text`. The text may contain any
 * characters.
 */
export function fieldEquals(field: string, text: string): string {
  if (!/[\r\n]/.test(text)) return `${field}=${literal(text)}`;
  // A query is one line on the wire, and XPath has no escapes.
  const spaced = text.replace(/[ \t\r\n]+/g, " ").replace(/^ | $/g, "");
  return `normalize-space(${field})=${literal(spaced)}`;
}

export function onOneLine(query: string): string {
  return query.replace(/[\r\n]/g, " ").trim();
}

type Fields = (name: string) => string | undefined;

const PLAIN_TOKEN = /\s*(?:([a-z_]\w*)\s*=\s*(?:'([^']*)'|"([^"]*)")|(and\b|or\b|[()]))/y;
const MAX_PLAIN_DEPTH = 32;

function plainTokens(query: string, fields: Fields): (string | boolean)[] | undefined {
  const tokens: (string | boolean)[] = [];
  PLAIN_TOKEN.lastIndex = 0;
  while (PLAIN_TOKEN.lastIndex < query.length) {
    const match = PLAIN_TOKEN.exec(query);
    if (!match) return undefined;
    tokens.push(match[4] ?? fields(match[1]!) === (match[2] ?? match[3]));
  }
  return tokens;
}

/**
 * Nearly all queries only join `field='text'` with `and`, `or` and brackets, and need no XPath
 * engine. Gives undefined for any other.
 */
export function matchPlainQuery(query: string, fields: Fields): boolean | undefined {
  const tokens = plainTokens(query.trim(), fields);
  if (!tokens) return undefined;
  if (tokens.length === 0) return true;
  let next = 0;
  const term = (depth: number): boolean | undefined => {
    const token = tokens[next++];
    if (typeof token === "boolean") return token;
    if (token !== "(" || depth > MAX_PLAIN_DEPTH) return undefined;
    const inner = alternatives(depth + 1);
    return tokens[next++] === ")" ? inner : undefined;
  };
  const alternatives = (depth: number): boolean | undefined => {
    for (let earlier = false, current = true; ; next++) {
      const value = term(depth);
      if (value === undefined) return undefined;
      current &&= value;
      if (tokens[next] === "or") [earlier, current] = [earlier || current, true];
      else if (tokens[next] !== "and") return earlier || current;
    }
  };
  const result = alternatives(0);
  return next === tokens.length ? result : undefined;
}

interface XPathLibrary {
  parse(query: string): { evaluateBoolean(context: { node: unknown }): boolean };
}

const XPATH_WORDS = new Set(
  `last position count id local-name namespace-uri name string concat starts-with contains
  substring-before substring-after substring string-length normalize-space translate boolean not
  true false lang number sum floor ceiling round node text comment processing-instruction
  and or div mod`.split(/\s+/),
);

function faultOf(query: string): string | undefined {
  if (Buffer.byteLength(query) > MAX_QUERY_BYTES) return `it is over ${MAX_QUERY_BYTES} bytes long`;
  if (matchPlainQuery(query, () => undefined) !== undefined) return undefined;
  // Evaluation alone would miss a function in a branch that it does not take.
  const calls = query.replace(/'[^']*'|"[^"]*"/g, "''").matchAll(/(?<![\w-])([a-z][\w-]*)\s*\(/gi);
  const unknown = [...calls].find(([, name]) => !XPATH_WORDS.has(name!));
  if (unknown) return `XPath 1.0 has no function ${unknown[1]}`;
  const xpath = createRequire(import.meta.url)("xpath") as XPathLibrary;
  try {
    xpath.parse(query).evaluateBoolean({ node: parseXmlDom("<info/>") });
    return undefined;
  } catch (error) {
    return messageOf(error).slice(0, 100);
  }
}

/** Outlets ignore a bad query, which would look like an empty network. */
export function checkQuery(query: string): void {
  const fault = faultOf(onOneLine(query));
  if (fault === undefined) return;
  throw new UserError(
    `The query "${query.slice(0, 120)}" cannot be used (${fault}). ` +
      "Write an XPath predicate, such as \"type='EEG' and channel_count>8\".",
  );
}
