import type { StreamHeader } from "../../core/stream/header.js";
import {
  element,
  elements,
  parseXml,
  renderXml,
  type XmlElement,
  type XmlTree,
} from "../../core/stream/xml.js";

function withPlainNames(node: XmlElement): XmlElement {
  const name = node.name.replace(/[^\w.\-\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u00FF]/g, "_");
  return { ...node, name, children: node.children.map(withPlainNames) };
}

/**
 * A sender's header as it goes into the file, with `more` added to its `desc`. It is written anew,
 * as importers refuse a whole file for one odd character or a decimal comma in any header.
 */
export function storedHeader(header: StreamHeader, more: XmlTree): StreamHeader {
  const desc = withPlainNames({
    ...header.desc,
    children: [...header.desc.children, ...elements(more)],
  });
  const needed = elements({
    name: header.name,
    type: header.type,
    channel_count: header.channelCount,
    channel_format: header.format,
    nominal_srate: header.nominalRateHz,
  });
  const replaced = new Set([...needed, desc].map(({ name }) => name));
  const others = parseXml(header.xml).children.filter(({ name }) => !replaced.has(name));
  const children = [...needed, ...others.map(withPlainNames), desc];
  return { ...header, desc, xml: renderXml({ ...element("info", ""), children }) };
}
