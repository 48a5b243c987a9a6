import { LineCounter, isMap, isScalar, isSeq, type Node, type YAMLMap } from "yaml";
import { UserError } from "../core/errors.js";
import { parseYaml } from "../core/text/yaml.js";

const MAX_KIT_CHARACTERS = 256 * 1024;

/** `latencyMs`, `latency-ms` and `Latency_MS` are one key. */
export function plainKey(key: string): string {
  return key.toLowerCase().replace(/[-_\s]/g, "");
}

export interface Entry {
  key: string;
  keyNode: Node;
  /** Null where the key has no value. */
  value: Node | null;
  /** Where its value ends in the text, if anything is written there, be it only `null`. */
  valueEnd?: number;
}

/** Blanks a title above the first key, keeping every position in the text. */
function withoutTitle(text: string): string {
  const firstKey =
    /^(version|devices|process|also[-_ ]?record)[ \t\u00A0]*:/im.exec(text)?.index ?? 0;
  const title = text.slice(0, firstKey);
  const holdsYaml = /^\s*(- |[{[]|[\w-]+:\s*$)/m.test(title);
  return holdsYaml ? text : title.replace(/[^\n]/g, " ") + text.slice(firstKey);
}

/** A kit file's YAML, with the line of each thing in it. All values are text, so `007` stays `007`. */
export class KitDocument {
  readonly root: YAMLMap;
  private readonly lines = new LineCounter();

  constructor(
    text: string,
    private readonly source: string,
  ) {
    if (text.length > MAX_KIT_CHARACTERS) {
      throw new UserError(
        `${source} is too large for a kit file: the limit is ${MAX_KIT_CHARACTERS} characters. Check the path.`,
      );
    }
    const document = parseYaml(withoutTitle(text), this.lines);
    const [fault] = document.errors;
    if (fault) {
      throw new UserError(
        `${this.placeAt(fault.pos[0])}: this is not valid YAML (${fault.message}). Check the indentation, and put Windows paths in single quotes.`,
      );
    }
    this.root = this.map(document.contents, 'A kit file needs a "devices:" list');
  }

  placeOf(node: Node | null): string {
    return this.placeAt(node?.range?.[0] ?? 0);
  }

  error(node: Node | null, message: string): UserError {
    return new UserError(`${this.placeOf(node)}: ${message.replace(/\.?$/, ".")}`);
  }

  map(node: unknown, expectation: string): YAMLMap {
    if (isMap(node)) return node;
    throw this.error(node as Node | null, `${expectation}. See docs/kits.md for an example`);
  }

  entries(map: YAMLMap): Entry[] {
    const seen = new Set<string>();
    return map.items.map((pair) => {
      const keyNode = pair.key as Node;
      const key = this.text(keyNode);
      if (seen.has(plainKey(key))) throw this.error(keyNode, `"${key}" is given twice. Remove one`);
      seen.add(plainKey(key));
      const isEmpty = pair.value === null || (isScalar(pair.value) && pair.value.source === "");
      const [from = 0, to = 0] = (pair.value as Node | null)?.range ?? [];
      return {
        key,
        keyNode,
        value: isEmpty ? null : (pair.value as Node),
        valueEnd: to > from ? to : undefined,
      };
    });
  }

  find(map: YAMLMap, key: string): Entry | undefined {
    return this.entries(map).find((entry) => plainKey(entry.key) === plainKey(key));
  }

  items(node: Node | null | undefined): Node[] {
    if (!node) return [];
    return isSeq(node) ? (node.items as Node[]) : [node];
  }

  text(node: Node | null): string {
    if (isScalar(node)) return String(node.value);
    throw this.error(
      node,
      "a single value is expected here. Check the indentation, and replace any YAML alias with its value",
    );
  }

  private placeAt(offset: number): string {
    return `${this.source}, line ${this.lines.linePos(offset).line || 1}`;
  }
}
