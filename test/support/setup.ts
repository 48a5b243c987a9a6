// Runs before each test file: LSL stays on loopback, in a session that no other file shares.
import { randomInt, randomUUID } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { asFlag } from "../../app/cli/flag-names.js";
import { nameSettingsWith } from "../../core/setting-names.js";

// Tests read messages as the command line prints them.
nameSettingsWith(asFlag);

const PORT_RANGE = 64;
// Below the ports that the system hands out, and above LSL's usual ones.
const multicastPort = 17_000 + randomInt(230) * (PORT_RANGE + 1);
const folder = mkdtempSync(join(tmpdir(), "driftlock-test-"));

process.env.DRIFTLOCK_TEST_FOLDER = folder;
// No test asks this computer's own systemd to stay awake.
process.env.DBUS_SYSTEM_BUS_ADDRESS = `unix:path=${join(folder, "no-bus")}`;
process.env.LSLAPICFG = join(folder, "lsl_api.cfg");
writeFileSync(
  process.env.LSLAPICFG,
  `[ports]
IPv6 = disable
MulticastPort = ${multicastPort}
BasePort = ${multicastPort + 1}
PortRange = ${PORT_RANGE}
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
SessionID = ${randomUUID()}
[log]
level = -2
`,
);

afterAll(() => rmSync(folder, { recursive: true, force: true }));
