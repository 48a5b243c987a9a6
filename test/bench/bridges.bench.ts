// The processor time of each bridge at its usual rate, as a process of its own with one consumer.
// The emulators and the consumer run in this process, and are not counted.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { PACKET_BYTES } from "../../bridges/devices/cyton/protocol.js";
import { encodeCommand } from "../../bridges/devices/muse/protocol.js";
import { MESSAGE, encodeMessage } from "../../bridges/links/ble/loopback.js";
import { loadEmulator } from "../../bridges/devices/table.js";
import { asTyped } from "../../app/cli/flag-names.js";
import { hostClock, sleep } from "../../core/clock.js";
import { openTransport } from "../../core/lsl/open.js";
import { fieldEquals } from "../../core/lsl/query.js";

const GOAL_PERCENT = 2;
const WARM_UP_SECONDS = 60;
const MEASURED_SECONDS = 60;

const CASES: [label: string, device: string, emulation: object][] = [
  ["Emotiv, 128 Hz with motion", "emotiv", {}],
  ["BE Plus markers, from 69 channels at 256 Hz", "beplus", { wave: "square" }],
  ["BE Plus direct, 69 channels at 256 Hz", "beplus", { route: "tcp" }],
  ["Shimmer, 128 Hz, on a serial port", "shimmer", { pty: process.platform !== "win32" }],
  ["SMI over UDP, 60 Hz", "smi", {}],
  ["NeuroSky, 512 Hz", "neurosky", {}],
  ["Cyton, 250 Hz, on a serial port", "cyton", { pty: process.platform !== "win32" }],
  ["Cyton with Daisy, 125 Hz", "cyton", { pty: process.platform !== "win32", daisy: true }],
  ["Arduino, 5 channels at 100 Hz", "arduino", { pins: ["A0", "A1", "A2", "A3", "A4"] }],
  ["Muse 2, with PPG and motion", "muse", {}],
  ["Muse S Athena, with 16 optical channels and motion", "muse", { model: "athena" }],
  ["Polar H10, with acceleration and heart rate", "polar", {}],
];

// Loaded before the bridge: it answers each line with the processor time of all its threads.
const PROBE = `process.stdin.unref().on("data", () => {
  const { user, system } = process.cpuUsage();
  console.log((user + system) / 1e6, process.memoryUsage.rss() / 1e6);
});`;

/** What waking up for each packet costs on this machine, with no work done. */
const BARE_ECHO = `const socket = require("net").connect(process.argv[1], "127.0.0.1").setNoDelay();
socket.on("data", (bytes) => socket.write(bytes));`;
const BARE_RATE_HZ = 128;

/** Reads a Cyton's port in serialport's usual way, and passes the bytes on unseen. */
const BARE_CYTON = `const { SerialPort } = require("serialport");
const socket = require("net").connect(process.argv[1], "127.0.0.1").setNoDelay();
const port = new SerialPort({ path: process.argv[2], baudRate: 115200 }, () => port.write("b"));
port.on("data", (bytes) => socket.write(bytes));`;

const BARE_BLE = `const [consumer, device] = [1, 2].map((at) => require("net").connect(process.argv[at], "127.0.0.1").setNoDelay());
device.on("data", (bytes) => consumer.write(bytes)).write(process.argv[3], "hex");`;

const transport = await openTransport();
// Each watched process is ended on exit.
process.setMaxListeners(0);

function startWatched(label: string, args: string[], env: object, countSamples: () => number) {
  const probe = `--import=data:text/javascript,${encodeURIComponent(PROBE)}`;
  const child = spawn(process.execPath, [probe, ...args], {
    env: { ...process.env, ...env },
    stdio: ["pipe", "pipe", "ignore"],
  });
  process.once("exit", () => child.kill());
  return {
    label,
    async read() {
      child.stdin.write("\n");
      const [answer] = (await once(child.stdout, "data")) as [Buffer];
      const [cpuSeconds = NaN, megabytes = NaN] = answer.toString().split(" ").map(Number);
      const samples = countSamples();
      return { cpuSeconds, megabytes, samples, hostSeconds: hostClock.nowSeconds() };
    },
  };
}

async function startBridge([label, device, emulation]: (typeof CASES)[number]) {
  const definition = await loadEmulator(device);
  const settings = definition.settings.parse(emulation);
  const emulator = await definition.start(settings, { clock: hostClock, transport });
  const flags = [
    ...asTyped(emulator.bridgeSettings).split(" ").filter(Boolean),
    "--name",
    label,
  ].map((word) => word.replaceAll('"', ""));
  const args = ["dist/app/cli/main.js", "bridge", device, ...flags];
  const bridge = startWatched(label, args, emulator.env ?? {}, () => inlet.stats().receivedSamples);
  const [found] = await transport.discover(fieldEquals("name", label), {
    minimum: 1,
    timeoutSeconds: 30,
  });
  if (!found) throw new Error(`"${label}" did not appear.`);
  const inlet = transport.openInlet(found, { onSamples: () => undefined });
  emulators.push(emulator);
  return bridge;
}

async function startBareEcho() {
  let echoedBytes = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on("data", (bytes) => (echoedBytes += bytes.length));
    setInterval(() => socket.write("x"), Math.round(1000 / BARE_RATE_HZ));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const args = ["-e", BARE_ECHO, String((server.address() as AddressInfo).port)];
  return startWatched("Bare Node, echoing packets", args, {}, () => echoedBytes);
}

async function startBareCyton() {
  if (process.platform === "win32") return [];
  const definition = await loadEmulator("cyton");
  const settings = definition.settings.parse({ pty: true });
  const emulator = await definition.start(settings, { clock: hostClock, transport });
  emulators.push(emulator);
  let byteCount = 0;
  const server = createServer((socket) => socket.on("data", ({ length }) => (byteCount += length)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const args = ["-e", BARE_CYTON, String((server.address() as AddressInfo).port), emulator.address];
  const label = "Bare Node, forwarding a Cyton's packets from a serial port";
  return [startWatched(label, args, {}, () => byteCount / PACKET_BYTES)];
}

/** Starts an emulated Muse as its bridge does, and passes its notifications on unseen. Counts bytes. */
async function startBareMuse(model: string, commands: string[]) {
  const definition = await loadEmulator("muse");
  const settings = definition.settings.parse({ model });
  const emulator = await definition.start(settings, { clock: hostClock, transport });
  emulators.push(emulator);
  let byteCount = 0;
  const server = createServer((socket) => socket.on("data", ({ length }) => (byteCount += length)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const requests = Buffer.concat([
    ...Array.from({ length: 12 }, (_, index) => encodeMessage(MESSAGE.subscribe, index)),
    ...commands.map((text) => encodeMessage(MESSAGE.write, 0, encodeCommand(text))),
  ]);
  const ports = [(server.address() as AddressInfo).port, new URL(emulator.address).port];
  const args = ["-e", BARE_BLE, ...ports.map(String), requests.toString("hex")];
  return startWatched(`Bare Node, forwarding the same bytes (${model})`, args, {}, () => byteCount);
}

const emulators: { close(): Promise<void> }[] = [];
const bridges = await Promise.all([...CASES.map(startBridge), startBareEcho()]);
bridges.push(...(await startBareCyton()));
bridges.push(await startBareMuse("muse-2", ["p51", "d"]));
bridges.push(await startBareMuse("athena", ["p1041", "dc001"]));
await sleep(hostClock, WARM_UP_SECONDS);
const before = await Promise.all(bridges.map((bridge) => bridge.read()));
await sleep(hostClock, MEASURED_SECONDS);
console.log(
  "| Bridge | Samples a second | % of a core | Memory, MB | Goal |\n|---|---|---|---|---|",
);
for (const [index, bridge] of bridges.entries()) {
  const [from, to] = [before[index]!, await bridge.read()];
  const seconds = to.hostSeconds - from.hostSeconds;
  const percent = (100 * (to.cpuSeconds - from.cpuSeconds)) / seconds;
  const rateHz = (to.samples - from.samples) / seconds;
  const verdict = percent < GOAL_PERCENT && rateHz > 0 ? "met" : "missed";
  const cells = [bridge.label, rateHz.toFixed(1), percent.toFixed(2), to.megabytes.toFixed(0)];
  const goal = index < CASES.length ? `under ${GOAL_PERCENT} %: ${verdict}` : "";
  console.log(`| ${cells.join(" | ")} | ${goal} |`);
}
await Promise.all(emulators.map((emulator) => emulator.close()));
process.exit();
