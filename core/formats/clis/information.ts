import { UserError } from "../../errors.js";
import { parseHeader, type StreamHeader } from "../../stream/header.js";
import {
  element,
  findText,
  parseXml,
  renderXml,
  withChild,
  type XmlElement,
} from "../../stream/xml.js";
import { VERSION } from "../../version.js";
import type { ExportJob, OutputStream } from "../export/job.js";

/** Our own notes, which stand in `desc` and are taken out again on reading. */
const NOTES = "driftlock_clis";
const NOTES_VERSION = 1;

interface Extras {
  legend: ReadonlyMap<string, number>;
  /** Whether the marker column is only there because the format needs one. */
  isColumnUnused: boolean;
}

/** The stream's header as LSLRec wraps it. */
export function renderInformation(
  job: ExportJob,
  stream: OutputStream,
  name: string,
  extras: Extras,
): string {
  const { header, clockOffsets } = stream;
  const notes = element(NOTES, {
    version: NOTES_VERSION,
    writer: `driftlock ${VERSION}`,
    stamps: job.stamps,
    marker_column: extras.isColumnUnused ? "unused" : "used",
    clock_offsets: clockOffsets.map((o) => `${o.senderSeconds} ${o.offsetSeconds}`).join(";"),
    file_header: job.fileHeaderXml,
  });
  const legend = [...extras.legend].filter(([text]) => !/[;=]/.test(text));
  let desc = withChild(header.desc, notes);
  if (legend.length > 0) {
    desc = withChild(
      desc,
      element("socketMarkInfo", legend.map(([text, flag]) => `${text}=${flag};`).join("")),
    );
  }
  const xml = renderXml(withChild(parseXml(header.xml), desc)).replace(/^<\?xml.*\n/, "");
  const tag = `deviceInfo_${name}`;
  return `<${tag}>${xml}</${tag}>\n`;
}

/** What can be picked out of XML that was cut short, or in which a name was not escaped. */
function salvage(text: string): XmlElement {
  const all = (name: string) =>
    [...text.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, "g"))].map((match) => match[1]!);
  const fields = ["name", "type", "channel_count", "nominal_srate", "source_id", "uid", "hostname"];
  return element("info", {
    ...Object.fromEntries(fields.map((name) => [name, all(name)[0]])),
    desc: {
      channels: { channel: all("label").map((label) => ({ label })) },
      socketMarkInfo: all("socketMarkInfo")[0],
    },
  });
}

export interface Information {
  header: StreamHeader;
  isColumnUnused: boolean;
  isSalvaged: boolean;
  /** They were saved without their clock offsets applied. */
  areStampsRaw: boolean;
  fileHeaderXml?: string;
}

function parseInfo(text: string): { info: XmlElement; isSalvaged: boolean } {
  try {
    const xml = text.slice(text.indexOf("<info>"), text.lastIndexOf("</info>") + "</info>".length);
    return { info: parseXml(xml), isSalvaged: false };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { info: salvage(text), isSalvaged: true };
  }
}

/** The variables are trusted over the text. All of their columns but the marker's are channels. */
export function parseInformation(
  text: string,
  stored: { name: string; format?: string; columns: number },
): Information {
  const { info: found, isSalvaged } = parseInfo(text);
  const declared = Number(findText(found, "channel_count") ?? NaN);
  const rateHz = Number(findText(found, "nominal_srate")?.replace(",", "."));
  const desc = found.children.find(({ name }) => name === "desc") ?? element("desc", "");
  const fields = {
    name: findText(found, "name") ?? stored.name,
    channel_format: stored.format ?? findText(found, "channel_format") ?? "float32",
    channel_count:
      declared === stored.columns || (!stored.format && declared >= 0)
        ? declared
        : Math.max(0, stored.columns - 1),
    nominal_srate: Number.isFinite(rateHz) && rateHz > 0 ? rateHz : 0,
  };
  const info = [
    ...Object.entries(fields).map(([name, value]) => element(name, value)),
    { ...desc, children: desc.children.filter(({ name }) => name !== NOTES) },
  ].reduce(withChild, found);
  const note = (name: string) => findText(desc, `${NOTES}/${name}`);
  return {
    header: parseHeader(renderXml(info)),
    isColumnUnused: note("marker_column") === "unused",
    isSalvaged,
    areStampsRaw: note("stamps") === "raw" && Boolean(note("clock_offsets")),
    fileHeaderXml: note("file_header"),
  };
}
