import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { CLI_PATH, startProcess } from "../../support/processes.js";
import { scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import { privateNetwork } from "../recorder/network.js";
import { startPeer } from "./peer.js";

const AHEAD_SECONDS = 1000;
const ON_OTHER_CLOCK = `unshare --time --monotonic ${AHEAD_SECONDS} --fork --kill-child`.split(" ");
const MARKERS = { stamps: [1.5, 2.5], values: ["676f", "73746f70"] };
const LINK_LOCAL = /^fe80::[\da-f:]+%eth0$/;
const NO_IPV4 = "ip -4 address flush dev eth0";
const NO_IPV6 = "echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6";

function configOf(ipv6: string, more = "") {
  const path = scratchPath("lsl_api.cfg");
  writeFileSync(path, `[ports]\nIPv6 = ${ipv6}\n[log]\nlevel = -2\n${more}`);
  return path;
}

/** Two computers on a switch of their own. `change` is run on both. */
async function twoHosts(change = "true") {
  const addHost = await privateNetwork();
  const hosts = [await addHost("ours"), await addHost("theirs")];
  for (const { enter } of hosts) {
    const run = (command: string) =>
      `${execFileSync(enter[0], [...enter.slice(1), "sh", "-c", command])}`;
    // Checking that its address is unique would take each two seconds.
    run(
      "ip link set eth0 down; echo 0 > /proc/sys/net/ipv6/conf/eth0/accept_dad; ip link set eth0 up",
    );
    run(change);
    if (change !== NO_IPV6) await until(() => run("ip -6 address show dev eth0 -tentative"));
  }
  const [ours, theirs] = hosts;
  return {
    startOurs: (configPath: string) =>
      startPeer({ enter: ours.enter, configPath, script: "own-peer.js" }),
    startTheirs: (configPath: string) =>
      startPeer({ enter: [...theirs.enter, ...ON_OTHER_CLOCK], configPath }),
    async doctor(configPath: string) {
      const [program, ...args] = [...ours.enter, process.execPath, CLI_PATH, "doctor", "--json"];
      const { stdout } = await startProcess(program, args, { env: { LSLAPICFG: configPath } })
        .ended;
      return JSON.parse(stdout);
    },
  };
}

/** Markers and a clock offset, each way. Gives the address at which we found liblsl. */
async function exchange(ours, theirs) {
  const send = async (from, to, name: string, offsetSeconds: number) => {
    await from("publish", { name, format: "string", channels: 1, rate: 0 });
    const listened = await to("listen", { name });
    await from("push", { name, ...MARKERS });
    expect(await to("pull", { name, count: 2 })).toEqual(MARKERS);
    const offset = await to("correction", { name });
    expect(Math.abs(offset.offsetSeconds - offsetSeconds)).toBeLessThan(offset.roundTripSeconds);
    return listened;
  };
  await send(ours, theirs, "from us", AHEAD_SECONDS);
  return send(theirs, ours, "from liblsl", -AHEAD_SECONDS);
}

test.each([
  ["allow", "allow", ""],
  ["force", "allow", "[multicast]\nResolveScope = link"],
  ["allow", "force", "[multicast]\nAddressesOverride = {FF05::1234}"],
])(
  "with only link-local addresses, %s here and %s in liblsl exchange streams (%#)",
  async (here, there, more) => {
    const { startOurs, startTheirs } = await twoHosts(NO_IPV4);
    const [ours, theirs] = [startOurs(configOf(here, more)), startTheirs(configOf(there, more))];
    expect(await exchange(ours, theirs)).toMatch(LINK_LOCAL);
  },
);

test("doctor reads a stream over IPv6, unless that is disabled", async () => {
  const { startTheirs, doctor } = await twoHosts(NO_IPV4);
  await startTheirs(configOf("allow"))("publish", { name: "far" });
  const [forced, disabled] = await Promise.all([
    doctor(configOf("force")),
    doctor(configOf("disable")),
  ]);
  const detailOf = ({ findings }, name: string) =>
    findings.find(({ step }) => step === name)?.detail;
  expect(forced.ok).toBe(true);
  expect(detailOf(forced, 'Stream "far"')).toMatch(/\(fe80::.*test samples are right/);
  expect(detailOf(disabled, "Streams")).toBe("0 found");
});

test("a stream that answers over both is listed once, at its IPv4 address", async () => {
  const { startOurs, startTheirs } = await twoHosts();
  const [ours, theirs] = [startOurs(configOf("allow")), startTheirs(configOf("allow"))];
  await exchange(ours, theirs);
  expect(await ours("addresses", { seconds: 1.5 })).toEqual([
    ["from liblsl", "10.77.0.2"],
    ["from us", expect.stringMatching(/^(127\.0|10\.77)\.0\.1$/)],
  ]);
  expect(await theirs("find", { query: "name='from us'", minimum: 2, seconds: 1 })).toEqual([
    "from us",
  ]);
});

test("a computer with no IPv6 goes on over IPv4, and doctor says why forcing it fails", async () => {
  const { startOurs, startTheirs, doctor } = await twoHosts(NO_IPV6);
  const forced = doctor(configOf("force"));
  const [ours, theirs] = [startOurs(configOf("allow")), startTheirs(configOf("allow"))];
  expect(await exchange(ours, theirs)).toBe("10.77.0.2");
  expect((await forced).findings.find(({ ok }) => !ok).detail).toMatch(/no adapter has it/);
});
