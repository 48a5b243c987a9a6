import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { hazardsIn } from "../../../core/lsl/config-text.js";
import { isConfined, loadConfig, parseConfig, renderConfig } from "../../../core/lsl/config.js";
import { confineToLoopback } from "../../../core/lsl/loopback.js";
import { scratchFolder, scratchPath } from "../../support/scratch.js";

const TEXT = `[ports]
BasePort = 20000
[multicast]
ResolveScope = link
; Gerät
[lab]
KnownPeers = {10.0.0.2, büro}
SessionID = room 2
`;
const GROUP = "113D:6FDD:2C17:A643:FFE2:1BD1:3CD2";
const SETTINGS = {
  basePort: 20_000,
  portRange: 32,
  scope: "link",
  ttl: 1,
  queryAddresses: ["127.0.0.1", "255.255.255.255", "224.0.0.1", "224.0.0.183", `FF02:${GROUP}`],
  knownPeers: ["10.0.0.2", "büro"],
  sessionId: "room 2",
};

function saved(content: string | Buffer) {
  const path = scratchPath("lsl_api.cfg");
  writeFileSync(path, content);
  return path;
}

const wide = Buffer.from(`\uFEFF${TEXT}`, "utf16le");
const [start, rest] = TEXT.split("[lab]");

// The third column is why liblsl would not read the same from it.
test.each([
  ["plainly", TEXT, undefined],
  ["with Windows line ends", TEXT.replaceAll("\n", "\r\n"), undefined],
  ["in Windows-1252", Buffer.from(TEXT, "latin1"), undefined],
  ["by two editors", Buffer.concat([Buffer.from(start, "latin1"), Buffer.from(`[lab]${rest}`)])],
  ["with no-break spaces", TEXT.replace("= 20000", "=\u00A020000\u200B"), /line 2 .* invisible/],
  ["with a byte-order mark", `\uFEFF${TEXT}`, /byte-order mark/],
  ["in UTF-16", wide, /UTF-16/],
  ["in big-endian UTF-16", Buffer.from(wide).swap16(), /UTF-16/],
  ["with old Mac line ends", TEXT.replaceAll("\n", "\r"), /carriage return/],
  ["with # comments", `# ours\n${TEXT}`, /line 1 must start with ;/],
  ["indented", TEXT.replace("[lab]", "  [lab]"), /line 6 .* no space before/],
  ["in lower case", TEXT.replace("SessionID", "sessionid"), /line 8 .* lab\.SessionID/],
  ["with a comment after a value", TEXT.replace("link", "Link ; ours"), /line 4 must contain only/],
  ["with quotes", TEXT.replace("link", '"link"'), /line 4/],
  ["without braces", TEXT.replace(/[{}]/g, ""), /line 7 .* \{a, b\}/],
  ["with a key twice", `[ports]\nBasePort = 1\n${TEXT}`, /line 4 .* a second time/],
  ["with an empty value", `${TEXT}[ports]\nPortRange =`, /line 10 .* no value/],
  ["with a mistyped key", `${TEXT}KnownPeer = {a}`, /line 9 sets lab.KnownPeer, which/],
])("a file saved %s is read", (_how, content, hazard = undefined) => {
  const path = saved(content);
  expect(loadConfig(path)).toMatchObject(SETTINGS);
  const hazards = hazardsIn(readFileSync(path), path);
  expect(hazards).toEqual(hazard ? [expect.stringMatching(hazard)] : []);
});

test.each([
  ["[ports]\nBasePort = 70000", /ports.BasePort is "70000". Give a whole number/],
  ["[multicast]\nResolveScope = lab", /ResolveScope is "lab". Give one of: machine, link/],
  ["[multicast]\nInterfaces = {eth0}", /Give IP addresses/],
  ["[log]\nlevel = 12", /log.level is "12"/],
  ["[ports]\nBasePort 1", /Line 2 .* Key = value/],
  [";".repeat(2_000_000), /over the limit/],
])("a bad file is refused with its cause (%#)", (text, message) => {
  expect(() => loadConfig(saved(text))).toThrow(message);
});

test("a file that is named must be there, and one in the working folder comes next", () => {
  const folder = scratchFolder();
  expect(() => loadConfig(join(folder, "absent.cfg"))).toThrow(/absent.cfg: there is no such file/);
  vi.stubEnv("HOME", folder).stubEnv("USERPROFILE", folder);
  const cwd = vi.spyOn(process, "cwd").mockReturnValue(folder);
  onTestFinished(() => void (vi.unstubAllEnvs(), cwd.mockRestore()));
  mkdirSync(join(folder, "lsl_api"));
  writeFileSync(join(folder, "lsl_api", "lsl_api.cfg"), "[lab]\nSessionID = home");
  expect(loadConfig("").sessionId).toBe("home");
  writeFileSync(join(folder, "lsl_api.cfg"), "[lab]\nSessionID = here");
  expect(loadConfig("").sessionId).toBe("here");
});

test("without settings, LSL's usual ports and scope hold", () => {
  expect(parseConfig("")).toMatchObject({
    multicastPort: 16_571,
    basePort: 16_572,
    queryAddresses: [...SETTINGS.queryAddresses, "239.255.172.215", `FF05:${GROUP}`],
    ttl: 24,
    sessionId: "default",
  });
});

test("what is passed on to liblsl means the same, and is safe for it", () => {
  const text = renderConfig(parseConfig(`# ours\n${TEXT.replace("link", "LINK")}`));
  expect(parseConfig(text)).toMatchObject(SETTINGS);
  expect(hazardsIn(Buffer.from(text), "")).toEqual([]);
});

test("confinement keeps the user's session unless it is to be private", () => {
  const confinements = [confineToLoopback(), confineToLoopback({ privateSession: true })];
  const configs = confinements.map(({ configPath }) => loadConfig(configPath));
  for (const { dispose } of confinements) dispose();
  expect(configs.map(isConfined)).toEqual([true, true]);
  expect(configs.map(({ sessionId }) => sessionId === loadConfig().sessionId)).toEqual([
    true,
    false,
  ]);
  expect(isConfined(parseConfig(TEXT))).toBe(false);
});

test("the IPv6 setting and the group choose where queries go", () => {
  const addressesWith = (ipv6: string, more = "") =>
    parseConfig(
      renderConfig(
        parseConfig(`[ports]\nIPv6 = ${ipv6}\n[multicast]\nResolveScope = global\n${more}`),
      ),
    ).queryAddresses;
  expect(addressesWith("disable").filter((address) => address.includes(":"))).toEqual([]);
  expect(addressesWith("force", "IPv6MulticastGroup = :77")).toEqual([
    "FF02::77",
    "FF05::77",
    "FF08::77",
    "FF0E::77",
  ]);
  expect(() => addressesWith("allow", "IPv6MulticastGroup = lab")).toThrow(/Give a group such as/);
});
