import { DOMParser, type Element } from "@xmldom/xmldom";
import { UserError, messageOf } from "../errors.js";

/** LSL's headers use elements and text only. */
export interface XmlElement {
  name: string;
  text: string;
  children: XmlElement[];
}

/** XML written as an object. An array repeats its element, and `undefined` leaves it out. */
export interface XmlTree {
  [name: string]: XmlContent | XmlContent[] | undefined;
}
type XmlContent = string | number | boolean | XmlTree;

/** A header with positions for 10,000 channels takes about 3 MB. */
export const MAX_XML_BYTES = 16 * 1024 * 1024;
/** The same header has about 250,000. Each costs the parser half a kilobyte. */
const MAX_XML_TAGS = 400_000;
/** The parser's time grows with the square of their number. */
const MAX_XML_NAMESPACES = 1000;
const MAX_XML_DEPTH = 64;

export function element(name: string, content: XmlContent): XmlElement {
  if (typeof content !== "object") return { name, text: String(content), children: [] };
  return { name, text: "", children: elements(content) };
}

export function elements(tree: XmlTree): XmlElement[] {
  return Object.entries(tree).flatMap(([name, content]) =>
    [content ?? []].flat().map((item) => element(name, item)),
  );
}

/** The first element at a path such as `channels/channel`. */
export function findElement(parent: XmlElement, path: string): XmlElement | undefined {
  let found: XmlElement | undefined = parent;
  for (const name of path.split("/")) found = found?.children.find((child) => child.name === name);
  return found;
}

export function findText(parent: XmlElement, path: string): string | undefined {
  return findElement(parent, path)?.text;
}

/** A copy of `parent` in which `child` stands for any children of its name. */
export function withChild(parent: XmlElement, child: XmlElement): XmlElement {
  const others = parent.children.filter(({ name }) => name !== child.name);
  return { ...parent, children: [...others, child] };
}

const ESCAPES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
  "\r": "&#13;",
};
const NOT_IN_XML = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

/** Safe as text or as a quoted attribute, in XML and in HTML. */
export function escapeXml(text: string): string {
  return text
    .replace(NOT_IN_XML, "\uFFFD")
    .replace(/[&<>"'\r]/g, (character) => ESCAPES[character]!);
}

function renderElement({ name, text, children }: XmlElement): string {
  return `<${name}>${escapeXml(text)}${children.map(renderElement).join("")}</${name}>`;
}

export function renderXml(root: XmlElement): string {
  return `<?xml version="1.0"?>\n${renderElement(root)}`;
}

function occursOver(limit: number, pattern: RegExp, text: string): boolean {
  let count = 0;
  while (count <= limit && pattern.test(text)) count++;
  return count > limit;
}

function checkLimits(xml: string): void {
  if (xml.length > MAX_XML_BYTES) {
    throw new UserError(`its XML takes ${xml.length} bytes, and the limit is ${MAX_XML_BYTES}`);
  }
  if (xml.includes("<!ENTITY")) throw new UserError("its XML declares entities, which are refused");
  if (occursOver(MAX_XML_TAGS, /<|=\s*["']/g, xml)) {
    throw new UserError(`its XML is over the limit of ${MAX_XML_TAGS} tags and attributes`);
  }
  if (occursOver(MAX_XML_NAMESPACES, /\sxmlns/g, xml)) {
    throw new UserError(`its XML is over the limit of ${MAX_XML_NAMESPACES} namespaces`);
  }
}

export class MalformedXmlError extends UserError {}

/** Parses XML from a sender or a file, within limits. Entities are never expanded. */
export function parseXmlDom(xml: string): Element {
  checkLimits(xml);
  let fault = "it is empty";
  const parser = new DOMParser({
    normalizeLineEndings: (text) => text.replace(/\r\n?/g, "\n"),
    onError(level, message) {
      if (level === "warning") return;
      fault = message;
      throw new Error(message);
    },
  });
  try {
    const root = parser.parseFromString(
      xml.replace(/^\uFEFF/, "").replace(/(?<!\0)\0+$/, ""),
      "text/xml",
    ).documentElement;
    if (root) return root;
  } catch (error) {
    fault = fault === "it is empty" ? messageOf(error) : fault;
  }
  throw new MalformedXmlError(`its XML is malformed (${fault.split("\n")[0]!.slice(0, 200)})`);
}

function fromDom(node: Element, depth: number): XmlElement {
  if (depth > MAX_XML_DEPTH)
    throw new UserError(`its XML nests deeper than ${MAX_XML_DEPTH} levels`);
  const children: XmlElement[] = [];
  let text = "";
  for (let child = node.firstChild; child; child = child.nextSibling) {
    if (child.nodeType === child.ELEMENT_NODE) children.push(fromDom(child as Element, depth + 1));
    else if (child.nodeType === child.TEXT_NODE || child.nodeType === child.CDATA_SECTION_NODE) {
      text += child.nodeValue ?? "";
    }
  }
  return { name: node.nodeName, text: children.length > 0 ? text.trim() : text, children };
}

/** Its errors are half sentences ("its XML is…"), for the caller to say whose XML that is. */
export function parseXml(xml: string): XmlElement {
  return fromDom(parseXmlDom(xml), 1);
}
