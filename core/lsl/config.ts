import { isIP } from "node:net";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { UserError, codeOf } from "../errors.js";
import { explainFileError } from "../files.js";
import { LAST_PORT, isLoopback } from "../network.js";
import { decodeConfig, parseEntries, readConfigBytes } from "./config-text.js";

const SCOPES = ["machine", "link", "site", "organization", "global"] as const;
type Scope = (typeof SCOPES)[number];
/** The version of IP. */
export type Family = 4 | 6;

/** The settings of `lsl_api.cfg`, with liblsl's defaults. */
export interface LslConfig {
  /** The file that was read, if any. */
  path?: string;
  /** Each `section.key` and its value, as they were written. */
  entries: ReadonlyMap<string, string>;
  multicastPort: number;
  basePort: number;
  portRange: number;
  allowRandomPorts: boolean;
  ipv6: "disable" | "allow" | "force";
  scope: Scope;
  /** Where queries go, on the multicast port. */
  queryAddresses: string[];
  /** Empty where `queryAddresses` are the scope's usual ones. */
  addressesOverride: string[];
  ttl: number;
  listenAddress: string;
  interfaces: string[];
  knownPeers: string[];
  sessionId: string;
  /** For liblsl alone. */
  logLevel: number;
}

const SCOPE_DEFAULTS: Record<Scope, { addresses: string; ipv6Prefix?: string; ttl: number }> = {
  machine: { addresses: "{127.0.0.1}", ttl: 0 },
  link: { addresses: "{255.255.255.255, 224.0.0.1, 224.0.0.183}", ipv6Prefix: "FF02", ttl: 1 },
  site: { addresses: "{239.255.172.215}", ipv6Prefix: "FF05", ttl: 24 },
  organization: { addresses: "{}", ipv6Prefix: "FF08", ttl: 32 },
  global: { addresses: "{}", ipv6Prefix: "FF0E", ttl: 255 },
};
const IPV6_GROUP = "113D:6FDD:2C17:A643:FFE2:1BD1:3CD2";
const ERRORS_ONLY = -2;

function settingsIn(entries: ReadonlyMap<string, string>, source: string) {
  const anyCase = new Map([...entries].map(([key, value]) => [key.toLowerCase(), value]));
  const verbatim = (key: string) => anyCase.get(key.toLowerCase());
  const text = (key: string, fallback = ""): string =>
    verbatim(key)
      ?.replace(/[;#].*/s, "")
      .replace(/["'“”‘’]/g, "")
      .trim() || fallback;
  const refuse = (key: string, expected: string): never => {
    throw new UserError(`In ${source}, ${key} is "${text(key).slice(0, 80)}". Give ${expected}.`);
  };
  const list = (key: string, fallback = ""): string[] =>
    text(key, fallback)
      .split(/[{},\s]+/)
      .filter(Boolean);
  return {
    verbatim,
    list,
    whole: (key: string, fallback: number, least: number, most: number): number => {
      const value = Number(text(key, String(fallback)));
      const fits = Number.isInteger(value) && value >= least && value <= most;
      return fits ? value : refuse(key, `a whole number from ${least} to ${most}`);
    },
    choice: <Choice extends string>(key: string, fallback: Choice, choices: readonly Choice[]) => {
      // liblsl also takes "disabled", "allowed" and "forced".
      const given = text(key, fallback).toLowerCase();
      const found = choices.find((choice) => [choice, `${choice}d`, `${choice}ed`].includes(given));
      return found ?? refuse(key, `one of: ${choices.join(", ")}`);
    },
    ipv6Group: (key: string): string => {
      const group = text(key, IPV6_GROUP);
      return isIP(`FF02:${group}`) ? group : refuse(key, `a group such as ${IPV6_GROUP}`);
    },
    addresses: (key: string, fallback = ""): string[] => {
      const addresses = list(key, fallback);
      return addresses.every(isIP) ? addresses : refuse(key, "IP addresses, such as 192.168.1.20");
    },
  };
}

export function parseConfig(text: string, path?: string): LslConfig {
  const source = path ?? "lsl_api.cfg";
  const entries = parseEntries(text, source);
  const { whole, choice, addresses, ipv6Group, list, verbatim } = settingsIn(entries, source);
  const scope = choice("multicast.ResolveScope", "site", SCOPES);
  const ipv6 = choice("ports.IPv6", "allow", ["disable", "allow", "force"]);
  const group = ipv6Group("multicast.IPv6MulticastGroup");
  const inScope = SCOPES.slice(0, SCOPES.indexOf(scope) + 1).flatMap((name) => {
    const defaults = SCOPE_DEFAULTS[name];
    const listed = addresses(`multicast.${name}Addresses`, defaults.addresses);
    return defaults.ipv6Prefix ? [...listed, `${defaults.ipv6Prefix}:${group}`] : listed;
  });
  const override = addresses("multicast.AddressesOverride");
  const queryAddresses = override.length > 0 ? override : inScope;
  const isUsual = ![...entries.keys()].some((key) => /addresses|multicastgroup/i.test(key));
  const ttlOverride = whole("multicast.TTLOverride", -1, -1, 255);
  const basePort = whole("ports.BasePort", 16_572, 1, LAST_PORT);
  const allowRandom = choice("ports.AllowRandomPorts", "1", ["1", "0", "true", "false"]);
  return {
    path,
    entries,
    multicastPort: whole("ports.MulticastPort", 16_571, 1, LAST_PORT),
    basePort,
    portRange: Math.min(whole("ports.PortRange", 32, 0, LAST_PORT), LAST_PORT + 1 - basePort),
    allowRandomPorts: allowRandom === "1" || allowRandom === "true",
    ipv6,
    scope,
    queryAddresses: queryAddresses.filter((it) => familiesOf({ ipv6 }).includes(familyOf(it))),
    addressesOverride: isUsual ? [] : queryAddresses,
    ttl: ttlOverride >= 0 ? ttlOverride : SCOPE_DEFAULTS[scope].ttl,
    listenAddress: addresses("multicast.ListenAddress")[0] ?? "",
    interfaces: addresses("multicast.Interfaces"),
    knownPeers: list("lab.KnownPeers"),
    // Taken whole, as liblsl takes it: cutting a comment off would put us in another session.
    sessionId: verbatim("lab.SessionID") || "default",
    logLevel: whole("log.level", ERRORS_ONLY, -3, 9),
  };
}

function readConfig(path: string): LslConfig {
  return parseConfig(decodeConfig(readConfigBytes(path)), resolve(path));
}

/** Where LSL looks when no file is named, in order. */
export function usualConfigPaths(): string[] {
  return [
    resolve("lsl_api.cfg"),
    join(homedir(), "lsl_api", "lsl_api.cfg"),
    resolve("/etc/lsl_api/lsl_api.cfg"),
  ];
}

/** A file that is named must be there: going on without it could publish on the wrong network. */
export function loadConfig(namedPath = process.env.LSLAPICFG): LslConfig {
  for (const path of namedPath ? [namedPath] : usualConfigPaths()) {
    try {
      return readConfig(path);
    } catch (error) {
      if (!namedPath && ["ENOENT", "ENOTDIR"].includes(codeOf(error) ?? "")) continue;
      const origin = path === process.env.LSLAPICFG ? " (named by LSLAPICFG)" : "";
      throw explainFileError(error, "read", `the LSL configuration ${path}${origin}`);
    }
  }
  return parseConfig("");
}

export function familyOf(address: string): Family {
  return address.includes(":") ? 6 : 4;
}

/** The first is the one to prefer, and the only one that must work. */
export function familiesOf({ ipv6 }: Pick<LslConfig, "ipv6">): [Family, ...Family[]] {
  return ipv6 === "allow" ? [4, 6] : ipv6 === "force" ? [6] : [4];
}

/** Whether the configuration names nothing beyond this machine. */
export function isConfined(config: LslConfig): boolean {
  return [config.listenAddress, ...config.queryAddresses, ...config.knownPeers].every(isLoopback);
}

/** As plain text that liblsl reads as we did. It would drop a whole file for one line it dislikes. */
export function renderConfig(config: LslConfig): string {
  const list = (items: string[]) => `{${items.join(", ")}}`;
  const passedOn = [...config.entries].filter(([key]) => /^(tuning\.\w+|log\.file)$/.test(key));
  const settings = new Map<string, string | number>([
    ["ports.IPv6", config.ipv6],
    ["ports.MulticastPort", config.multicastPort],
    ["ports.BasePort", config.basePort],
    ["ports.PortRange", config.portRange],
    ["ports.AllowRandomPorts", Number(config.allowRandomPorts)],
    ["multicast.ResolveScope", config.scope],
    ["multicast.ListenAddress", config.listenAddress],
    ["multicast.Interfaces", list(config.interfaces)],
    ["multicast.AddressesOverride", list(config.addressesOverride)],
    ["multicast.TTLOverride", config.ttl],
    ["lab.KnownPeers", list(config.knownPeers)],
    ["lab.SessionID", config.sessionId],
    ["log.level", config.logLevel],
    ...passedOn,
  ]);
  const sections = new Map<string, string>();
  for (const [name, value] of settings) {
    const [section = "", key] = name.split(".");
    if (value === "" || value === "{}") continue;
    sections.set(section, `${sections.get(section) ?? `[${section}]\n`}${key} = ${value}\n`);
  }
  return [...sections.values()].join("");
}
