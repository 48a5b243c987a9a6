import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LAST_PORT } from "../network.js";
import { loadConfig, parseConfig, renderConfig, type LslConfig } from "./config.js";

export interface Confinement {
  /** For `openTransport`. */
  configPath: string;
  /** For child processes, whichever LSL library they use. */
  env: Record<string, string>;
  dispose(): void;
}

/** On loopback, liblsl finds only the outlets inside the port range. */
const LEAST_PORT_RANGE = 64;

export function writeTemporaryConfig(config: LslConfig): Confinement {
  const folder = mkdtempSync(join(tmpdir(), "driftlock-lsl-"));
  const configPath = join(folder, "lsl_api.cfg");
  writeFileSync(configPath, renderConfig(config));
  return {
    configPath,
    env: { LSLAPICFG: configPath },
    dispose: () => rmSync(folder, { recursive: true, force: true }),
  };
}

/**
 * Writes a configuration that keeps LSL on this machine. It keeps the user's ports and session,
 * so that their own tools see the streams, unless `privateSession` hides them from all others.
 */
export function confineToLoopback(options: { privateSession?: boolean } = {}): Confinement {
  const { multicastPort, basePort, portRange, sessionId } = loadConfig();
  return writeTemporaryConfig({
    ...parseConfig("[multicast]\nResolveScope = machine"),
    ipv6: "disable",
    multicastPort,
    basePort,
    portRange: Math.min(Math.max(portRange, LEAST_PORT_RANGE), LAST_PORT - basePort),
    listenAddress: "127.0.0.1",
    knownPeers: ["127.0.0.1"],
    sessionId: options.privateSession ? randomUUID() : sessionId,
  });
}
