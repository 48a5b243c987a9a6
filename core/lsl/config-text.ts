// The text of lsl_api.cfg. We read it however it was saved. liblsl is stricter, and says little.
import { closeSync, openSync, readSync } from "node:fs";
import { UserError } from "../errors.js";
import { decodeText } from "../text/decode.js";

const MAX_CONFIG_BYTES = 1024 * 1024;

const KEYS = {
  ports: "MulticastPort BasePort PortRange AllowRandomPorts IPv6",
  multicast:
    "ResolveScope ListenAddress IPv6MulticastGroup MachineAddresses LinkAddresses SiteAddresses " +
    "OrganizationAddresses GlobalAddresses AddressesOverride TTLOverride Interfaces",
  lab: "KnownPeers SessionID",
  log: "level file",
};
const KNOWN_KEYS = Object.entries(KEYS).flatMap(([section, keys]) =>
  keys.split(" ").map((key) => `${section}.${key}`),
);

export function readConfigBytes(path: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_CONFIG_BYTES + 1);
  const file = openSync(path, "r");
  let length = 0;
  try {
    for (let count = -1; count !== 0; length += count) {
      count = readSync(file, bytes, length, bytes.length - length, null);
    }
  } finally {
    closeSync(file);
  }
  if (length <= MAX_CONFIG_BYTES) return bytes.subarray(0, length);
  throw new UserError(
    `${path} is over the limit of ${MAX_CONFIG_BYTES} bytes. Check that it is an lsl_api.cfg.`,
  );
}

/** Line by line, as a file that two editors have saved may hold two encodings. */
export function decodeConfig(bytes: Buffer): string {
  if (bytes.includes(0)) return decodeText(bytes);
  const lines = bytes.toString("latin1").split("\n");
  return lines.map((line) => decodeText(Buffer.from(line, "latin1"))).join("\n");
}

interface Line {
  number: number;
  raw: string;
  /** As `section.key`. Undefined for a heading or a comment. */
  key?: string;
  value: string;
}

function parseLines(text: string, source: string): Line[] {
  let section = "";
  return text.split(/\r\n?|\n/).map((raw, index) => {
    // Pasted text brings invisible characters, and DOS ended its files with Ctrl-Z.
    const line = raw
      .replace(/\p{Cf}/gu, "")
      .replaceAll("\x1a", "")
      .trim();
    const place = { number: index + 1, raw, value: "" };
    if (line === "" || /^[;#]/.test(line)) return place;
    const heading = /^\[([^\]]*)\]/.exec(line);
    if (heading) {
      section = heading[1]!.trim();
      return place;
    }
    const equals = line.indexOf("=");
    if (equals < 1) {
      throw new UserError(
        `Line ${place.number} of ${source} is "${line.slice(0, 40)}". ` +
          "Write [section] or Key = value, or start a comment with a semicolon.",
      );
    }
    const key = `${section}.${line.slice(0, equals).trim()}`;
    return { ...place, key, value: line.slice(equals + 1).trim() };
  });
}

/** Each `section.key` and its value. Of a key that is given twice, the last counts. */
export function parseEntries(text: string, source: string): Map<string, string> {
  const lines = parseLines(text, source);
  return new Map(lines.flatMap(({ key, value }) => (key === undefined ? [] : [[key, value]])));
}

function hazardIn({ raw, key, value }: Line, earlierKeys: Set<string>): string | undefined {
  if (key === undefined) {
    return /^([;[]|[ \t]*$)/.test(raw) ? undefined : "must start with ; or [, with no space before";
  }
  if (/[\p{Cf}\u00A0]/u.test(raw)) return "contains an invisible character";
  if (earlierKeys.has(key)) return `gives ${key} a second time`;
  if (value === "") return `gives ${key} no value`;
  if (key.startsWith("tuning.")) return undefined;
  const known = KNOWN_KEYS.find((name) => name.toLowerCase() === key.toLowerCase());
  if (!known) return `sets ${key.replace(/^\./, "")}, which LSL does not know in that section`;
  if (known !== key) return `must spell its key ${known}`;
  if (key === "lab.SessionID" && /[^ -~]|["';#]/.test(value)) {
    return "names a session with quotes, a comment or a special character, which all become part of its name";
  }
  if (/(Addresses|Override|Interfaces|Peers)$/.test(key) && !key.includes("TTL")) {
    return /^\{[^;"']*\}$/.test(value) ? undefined : "must contain only a list, as in {a, b}";
  }
  const bareValue = key.endsWith("Address") ? /^[\da-f.:]+(%[\w.-]+)?$/i : /^[a-z]+$/;
  if (/(Scope|IPv6|Address)$/.test(key) && !bareValue.test(value)) {
    return "must contain only its value, in lower case";
  }
  return undefined;
}

/** What makes programs built on liblsl ignore a setting or the whole file, and so part from us. */
export function hazardsIn(bytes: Buffer, source: string): string[] {
  if (bytes.includes(0)) return ["it is saved as UTF-16 or UTF-32, and must be plain UTF-8"];
  const text = decodeConfig(bytes);
  const hazards: string[] = [];
  if (bytes.toString("hex", 0, 3) === "efbbbf") hazards.push("it starts with a byte-order mark");
  if (/\r(?!\n)./.test(text)) hazards.push("its lines end in a bare carriage return");
  const keys = new Set<string>();
  for (const line of parseLines(text, source)) {
    const hazard = hazardIn(line, keys);
    if (hazard) hazards.push(`line ${line.number} ${hazard}`);
    if (line.key) keys.add(line.key);
  }
  return hazards;
}
