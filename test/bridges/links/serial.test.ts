import { writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { converse, type Conversation } from "../../../bridges/links/conversation.js";
import { portSetting, portWire } from "../../../bridges/links/port.js";
import { explainOpenFailure } from "../../../bridges/links/serial-port.js";
import { serveSerial } from "../../../bridges/links/serve.js";
import { SimulatedClock } from "../../../core/simulated-clock.js";
import { UserError } from "../../../core/errors.js";
import { scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

const hasTerminals = process.platform !== "win32";

/** A device that answers each byte with the next higher one. */
async function serveCounter(pty: boolean, listen = 0) {
  const seen = { bytes: [] as number[], closings: 0 };
  const served = await serveSerial(
    { pty, listen },
    (send) => ({
      receive(bytes) {
        seen.bytes.push(...bytes);
        send(bytes.map((byte) => byte + 1));
      },
      close: () => void seen.closings++,
    }),
    { bridgeSettings: {}, latencyMs: 0 },
  );
  onTestFinished(() => served.close());
  return { served, seen };
}

function dial(port: string) {
  const stopping = new AbortController();
  const clock = new SimulatedClock();
  const received: number[] = [];
  const receive = (bytes: Uint8Array) => (received.push(...bytes), [...bytes]);
  let opened!: (conversation: Conversation<number>) => void;
  const talking = new Promise<Conversation<number>>((resolve) => (opened = resolve));
  const ended = converse({ clock, signal: stopping.signal, receive }, portWire(port, 9600), opened);
  const failure = ended.catch((error) => error);
  const stop = () => (stopping.abort(), failure);
  onTestFinished(stop);
  return { talking, failure, stop, clock, received };
}

describe.each(hasTerminals ? [false, true] : [false])("with pty %s", (pty) => {
  test("every byte value passes unchanged, and the last words are sent on closing", async () => {
    const { served, seen } = await serveCounter(pty);
    const host = dial(served.address);
    const talk = await host.talking;
    const all = Array.from({ length: 256 }, (_, byte) => byte);
    expect(await talk.ask(all, (reply) => reply === 0, 1)).toBe(0);
    expect(host.received).toEqual(all.map((byte) => (byte + 1) % 256));
    talk.sayOnClose([42]);
    expect(await host.stop()).toBeUndefined();
    await until(() => seen.closings === 1);
    expect(seen.bytes).toEqual([...all, 42]);
  });

  test("a pulled device fails the conversation, and comes back at the same address", async () => {
    const { served } = await serveCounter(pty);
    const first = dial(served.address);
    const unanswered = (await first.talking).ask([], () => true, 1).catch((error) => error);
    await served.setPlugged(false);
    expect(await first.failure).not.toBeInstanceOf(UserError);
    expect((await first.failure).message).toMatch(/^Lost/);
    expect(await unanswered).toBe(await first.failure);
    await served.setPlugged(true);
    expect(await (await dial(served.address).talking).ask([1], () => true, 1)).toBe(2);
  });
});

test("a question with no answer gives undefined at its deadline", async () => {
  const host = dial((await serveCounter(false)).served.address);
  const answer = (await host.talking).ask([1], (reply) => reply === 99, 2);
  host.clock.advance(2);
  expect(await answer).toBeUndefined();
});

test("a refused connection is worth trying again", async () => {
  const { served } = await serveCounter(false);
  await served.setPlugged(false);
  const error = await dial(served.address).failure;
  expect(error).not.toBeInstanceOf(UserError);
  expect(error.message).toContain(served.address);
});

test("an emulator's port that is taken is named", async () => {
  const port = Number(new URL((await serveCounter(false)).served.address).port);
  await expect(serveCounter(false, port)).rejects.toThrow(`Cannot listen on port ${port}`);
});

test.runIf(hasTerminals)(
  "a missing port, a busy port and a plain file are each named",
  async () => {
    const { served } = await serveCounter(true);
    await dial(served.address).talking;
    const file = scratchPath("notes.txt");
    writeFileSync(file, "");
    for (const [port, words] of [
      [scratchPath("ttyUSB9"), "There is no serial port"],
      [served.address, "is busy"],
      [file, "is not a serial port"],
    ]) {
      const error = await dial(port).failure;
      expect(error.message).toContain(words);
      expect(error).toBeInstanceOf(UserError);
    }
  },
);

test.each([
  ["Error: Permission denied, cannot open /dev/ttyACM0", "dialout", true],
  ["Opening COM4: Access denied", "is busy", true],
  ["Opening COM4: File not found", "Ports here: COM1, COM7", true],
  ["Opening COM4: Unknown error code 121", "on and in range", false],
])("%s is explained", (message, remedy, isForUser) => {
  const error = explainOpenFailure("COM4", message, ["COM1", "COM7"]);
  expect(error.message).toContain(remedy);
  expect(error instanceof UserError).toBe(isForUser);
});

test("the port setting takes paths and TCP addresses only", () => {
  const passes = (port: string) => portSetting.safeParse(port).success;
  const good = ["COM3", "\\\\.\\COM12", "/dev/serial/by-path/pci-0:1", "tcp://[::1]:80"];
  const bad = ["", "tcp://host", "tcp://host:0", "tcp://host:70000", "udp://h:1", "localhost:80"];
  expect([...good, ...bad].filter(passes)).toEqual(good);
});
