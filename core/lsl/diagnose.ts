import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { hostClock, sleep } from "../clock.js";
import { UserError, codeOf } from "../errors.js";
import { isLoopback } from "../network.js";
import { describeStream } from "../stream/header.js";
import type { Backend } from "./backend.js";
import { hazardsIn, readConfigBytes } from "./config-text.js";
import { familiesOf, isConfined, loadConfig, usualConfigPaths, type LslConfig } from "./config.js";
import { discover } from "./discover.js";
import type { FoundStream, TransportOptions } from "./transport.js";
import { openWire } from "./wire/backend.js";
import { WireLink } from "./wire/link.js";
import { endpointOf } from "./wire/messages.js";
import { watchStreams } from "./wire/resolver.js";
import {
  ANY_ADDRESS,
  adapters,
  bindAddress,
  bindUdp,
  ignore,
  plainAddress,
  portsInRange,
} from "./wire/sockets.js";

export interface Finding {
  step: string;
  ok: boolean;
  /** No fault, but not shown to be in order either. */
  isNote?: boolean;
  detail: string;
  remedy?: string;
}

const SURVEY_STEPS = 15;
const SURVEY_STEP_SECONDS = 0.1;
const PATIENCE_SECONDS = 4;
const MAX_STREAMS_TRIED = 64;
const MAX_HAZARDS_SHOWN = 8;

function finding(step: string, detail: string, remedy?: string | false): Finding {
  return remedy ? { step, ok: false, detail, remedy } : { step, ok: true, detail };
}

function firewallRemedy({ multicastPort, basePort, portRange }: LslConfig, where: string): string {
  const range = `${basePort}–${basePort + portRange - 1}`;
  return `In the firewall or VPN ${where}, allow UDP ${multicastPort}, and TCP and UDP ${range}.`;
}

function describeConfig(config: LslConfig): Finding {
  const source =
    config.path ?? `defaults, because none of these files exists: ${usualConfigPaths().join(", ")}`;
  const settings = [
    `session "${config.sessionId}"`,
    `scope ${config.scope}${isConfined(config) ? " (this computer only)" : ""}`,
    `IPv6 ${config.ipv6}`,
    `shared port ${config.multicastPort}`,
    `${config.portRange} ports from ${config.basePort}`,
    `known peers: ${config.knownPeers.join(", ") || "none"}`,
  ];
  return finding("LSL configuration", `${source}; ${settings.join("; ")}`);
}

/** Other LSL programs on this computer must end up with the same settings as we do. */
function checkConfigFile({ path }: LslConfig): Finding[] {
  const step = "lsl_api.cfg, as other LSL programs read it";
  if (path === undefined) {
    const misnamed = usualConfigPaths().find((usual) => existsSync(`${usual}.txt`));
    if (!misnamed) return [];
    return [
      finding(step, `${misnamed}.txt is not read by any LSL program`, "Remove .txt from its name."),
    ];
  }
  const hazards = hazardsIn(readConfigBytes(path), path);
  if (hazards.length === 0) return [];
  const remedy = "Correct that, or they may use other ports, or another session, than driftlock.";
  return [finding(step, hazards.slice(0, MAX_HAZARDS_SHOWN).join("; "), remedy)];
}

function checkAdapters(config: LslConfig): Finding {
  const step = "Network adapters";
  const inUse = adapters(config).filter(
    ({ address }) => !isConfined(config) || isLoopback(address),
  );
  const present = adapters({ ...config, interfaces: [] }).map(({ address }) => address);
  if (present.length === 0 && config.ipv6 === "force") {
    const remedy = `Turn it on, or set ports.IPv6 to allow in ${config.path}.`;
    return finding(step, "the configuration forces IPv6, and no adapter has it", remedy);
  }
  const known = [
    "",
    ...Object.values(ANY_ADDRESS),
    ...adapters({ ...config, interfaces: [], ipv6: "allow" }).map(({ address }) => address),
  ];
  const missing = [...config.interfaces, config.listenAddress].filter(
    (address) => !isLoopback(address) && !known.includes(plainAddress(address)),
  );
  if (missing.length === 0) {
    return finding(
      step,
      inUse.map(({ name, address }) => `${name} ${address}`).join(", ") || "none",
    );
  }
  return finding(
    step,
    `no adapter has the address ${missing.join(" or ")}`,
    `Plug it in, or choose from ${present.join(", ")} in ${config.path}.`,
  );
}

async function checkPorts(config: LslConfig): Promise<Finding> {
  const canBind = (port: number, shared: boolean) =>
    bindUdp(port, bindAddress(config, familiesOf(config)[0]), shared).then(
      (socket) => Boolean(socket.close()),
      () => false,
    );
  const { multicastPort, portRange } = config;
  if (!(await canBind(multicastPort, true))) {
    return finding(
      "LSL ports",
      `UDP port ${multicastPort} is reserved, or held by a program that does not share it`,
      "Close that program, or set another ports.MulticastPort on all computers.",
    );
  }
  let free = 0;
  for (const port of portsInRange(config)) free += Number(await canBind(port, false));
  const remedy =
    free === 0 && "Raise ports.PortRange in lsl_api.cfg: further streams may be missed.";
  return finding("LSL ports", `${free} of ${portRange} are free`, remedy);
}

/** Reads a stream's header and test samples. It asks for no more, so the sender sees no consumer. */
function tryFeed(stream: FoundStream): Promise<{ reason: string; isUnreadable?: boolean } | void> {
  return new Promise((resolve) => {
    const link: WireLink = new WireLink(
      stream,
      {
        onConnected: () => {
          resolve();
          setImmediate(() => void link.close());
        },
        onEnded: (reason, fault) => resolve({ reason, isUnreadable: fault === "unreadable" }),
        onSamples: ignore,
        onClockRound: ignore,
        onOverflow: ignore,
      },
      { maxBufferSamples: 0 },
    );
  });
}

/** The faults on the way to a stream's samples and clock, and what to do about them. */
async function tryStream(wire: Backend, stream: FoundStream, firewallAdvice: string) {
  const { dataPort, servicePort } = endpointOf(stream);
  const signal = AbortSignal.timeout(PATIENCE_SECONDS * 1000);
  const [failure, offset] = await Promise.all([
    tryFeed(stream),
    wire.measureOffset(stream, signal),
  ]);
  if (failure?.isUnreadable) {
    const remedy =
      "It cannot be recorded like this. Restart the program that sends it, or update that program's LSL library.";
    return { faults: `its data cannot be decoded (${failure.reason})`, remedy };
  }
  const faults = [
    ...(failure ? [`its samples, on TCP ${dataPort}, cannot be reached (${failure.reason})`] : []),
    ...(offset ? [] : [`its clock, on UDP ${servicePort}, does not answer`]),
  ];
  return faults.length > 0 ? { faults: faults.join("; "), remedy: firewallAdvice } : undefined;
}

/** In a session of its own, so that no recorder picks the test stream up. */
async function checkOwnStream(config: LslConfig): Promise<Finding> {
  const step = "A test stream on this computer";
  const wire = openWire({ ...config, sessionId: randomUUID() });
  const basics = {
    name: "driftlock doctor",
    type: "Test",
    format: "int8",
    nominalRateHz: 0,
  } as const;
  const outlet = await wire.createOutlet(
    describeStream({ ...basics, channels: [{ label: "-" }] }),
    {},
  );
  const [found] = await discover(wire, "", { minimum: 1, timeoutSeconds: PATIENCE_SECONDS });
  const remedy = firewallRemedy(config, "of this computer");
  const failure = found
    ? await tryStream(wire, found, remedy)
    : { faults: "it was published, but not found", remedy };
  await outlet.close();
  await wire.close();
  const detail =
    failure?.faults ??
    "it was published and found, a connection was opened, and its clock was read";
  return finding(step, detail, failure?.remedy);
}

async function survey(config: LslConfig) {
  const sent = new Set<string>();
  const unsent = new Map<string, string>();
  const refused = new Map<string, string>();
  let streams: FoundStream[] = [];
  const keepLooking = (found: FoundStream[]) => {
    streams = found;
    return "missing" as const;
  };
  const stop = watchStreams(config, "", keepLooking, {
    allSessions: true,
    onSent: (route, error) =>
      void (error ? unsent.set(route, codeOf(error) ?? error.message) : sent.add(route)),
    onRefused: (address, fault) => void refused.set(address, fault),
  });
  // In steps, so that a stall of this process does not use up the time.
  for (let step = 0; step < SURVEY_STEPS; step++) await sleep(hostClock, SURVEY_STEP_SECONDS);
  stop();
  return { sent, unsent, refused, streams };
}

function describeQueries(
  config: LslConfig,
  sent: Set<string>,
  unsent: Map<string, string>,
): Finding {
  const failures = [...unsent].map(([route, fault]) => `${route} (${fault})`).join(", ");
  const detail = `sent to ${[...sent].join(", ") || "nobody"}${failures && `; not to ${failures}`}`;
  // With no network attached some routes fail, and local streams are found all the same.
  const hasFailed = sent.size === 0 || config.knownPeers.some((peer) => unsent.has(peer));
  const remedy = hasFailed && "Check the network, and the names in lab.KnownPeers.";
  return finding("Discovery queries", detail, remedy);
}

function describeAnswers(config: LslConfig, streams: FoundStream[], own: FoundStream[]): Finding {
  const step = "Streams";
  const sessions = new Set(streams.map(({ header }) => `"${header.sessionId}"`));
  sessions.delete(`"${config.sessionId}"`);
  const hidden = `${streams.length - own.length} hidden in session ${[...sessions].join(", ")}`;
  const detail = `${own.length} found${sessions.size > 0 ? `; ${hidden}` : ""}`;
  if (own.length > 0) return finding(step, detail);
  // Neither is a fault: nothing may be running yet, and another session may be another room's.
  const advice =
    sessions.size > 0
      ? "To see those, give lab.SessionID the same value in lsl_api.cfg."
      : "If another computer is sending, add it to lab.KnownPeers in lsl_api.cfg. " +
        firewallRemedy(config, "of both computers");
  return { step, ok: true, detail, remedy: advice };
}

async function checkNetwork(config: LslConfig): Promise<Finding[]> {
  const { sent, unsent, refused, streams } = await survey(config);
  const own = streams.filter(({ header }) => header.sessionId === config.sessionId);
  const wire = openWire(config);
  const reachability = own.slice(0, MAX_STREAMS_TRIED).map(async (stream) => {
    const { name, hostname } = stream.header;
    const failure = await tryStream(wire, stream, firewallRemedy(config, `of ${hostname}`));
    const outcome = failure?.faults ?? "data port and clock answer, and its test samples are right";
    return finding(
      `Stream "${name}"`,
      `on ${hostname} (${stream.address}): ${outcome}`,
      failure?.remedy,
    );
  });
  return [
    describeQueries(config, sent, unsent),
    describeAnswers(config, streams, own),
    ...[...refused].map(([address, fault]) =>
      finding(
        `A sender at ${address}`,
        `it is ignored, as ${fault}`,
        "Update or restart that sender.",
      ),
    ),
    ...(await Promise.all(reachability)),
  ];
}

async function describeLibrary(config: LslConfig): Promise<Finding> {
  const { version, path } = (await import("./liblsl/library.js")).loadLiblsl(config);
  return finding("liblsl", `version ${version}, from ${path}`);
}

/** Walks through all that must work for a stream to be found and read, and tells where it stops. */
export async function diagnoseLsl(options: TransportOptions = {}): Promise<Finding[]> {
  const findings: Finding[] = [];
  const attempt = async (step: string, check: () => Promise<Finding | Finding[]> | Finding) => {
    try {
      findings.push(...[await check()].flat());
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const [, cause = error.message, remedy = "Correct it, and try again."] =
        /^(.*)\. (\p{Lu}.*)$/su.exec(error.message) ?? [];
      findings.push(finding(step, cause, remedy));
    }
  };
  let config!: LslConfig;
  await attempt("LSL configuration", () =>
    describeConfig((config = loadConfig(options.configPath))),
  );
  if (!config) return findings;
  findings.push(...checkConfigFile(config));
  if (options.backend === "liblsl") await attempt("liblsl", () => describeLibrary(config));
  // liblsl tells nothing of its steps, so the built-in code takes them for it.
  findings.push(checkAdapters(config), await checkPorts(config));
  await attempt("A test stream on this computer", () => checkOwnStream(config));
  await attempt("Streams", () => checkNetwork(config));
  return findings;
}
