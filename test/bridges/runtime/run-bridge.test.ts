import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { readCapture } from "../../../bridges/runtime/capture.js";
import type { Link } from "../../../bridges/runtime/device.js";
import { startBridge } from "../../../bridges/runtime/run-bridge.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { untilAborted } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { openTransport } from "../../../core/lsl/open.js";
import { SimulatedClock } from "../../../core/simulated-clock.js";
import { listenTo, stampsOf } from "../../support/bridges.js";
import { scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import { toyBridge } from "./toy-device.js";

/** `refusal` says how each attempt to connect fails, if it does. */
async function bench(
  name: string,
  refusal: (attempt: number) => Error | undefined = () => undefined,
  capturePath?: string,
) {
  const simulated = new SimulatedClock(100);
  let frozenSeconds = 0;
  const clock = {
    nowSeconds: () => simulated.nowSeconds() + frozenSeconds,
    after: (seconds: number, callback: () => void) => simulated.after(seconds, callback),
  };
  const freeze = (seconds: number) => (frozenSeconds += seconds);
  const transport = await openTransport();
  onTestFinished(() => transport.close());
  const attempts: { link: Link; seconds: number }[] = [];
  const notices: string[] = [];
  const definition = toyBridge(async (link) => {
    const error = refusal(attempts.push({ link, seconds: clock.nowSeconds() }));
    if (error) throw error;
    link.expectSamples();
    await untilAborted(link.signal);
  });
  const bridge = startBridge(
    definition,
    { device: "toy", settings: {}, name },
    { transport, clock, capturePath, onNotice: (text) => notices.push(text) },
  );
  // One test expects it to fail, and looks only later.
  bridge.ended.catch(() => undefined);
  const pass = async (seconds: number, isSending = false) => {
    for (let step = 0; step < Math.round(seconds * 100); step++) {
      simulated.advance(0.01);
      if (isSending)
        attempts.at(-1)!.link.receive(Uint8Array.of(Math.round(clock.nowSeconds() * 100) % 200));
      await setImmediate();
    }
  };
  await until(() => attempts.length);
  return { bridge, attempts, notices, pass, freeze };
}

test("silence is noticed within 3 s, the outlet is kept, and the outage is a gap", async () => {
  const { bridge, attempts, notices, pass } = await bench("Silent");
  await pass(1, true);
  const heard = await listenTo("Silent");
  await pass(2, true);
  await pass(2.9);
  expect(bridge.status()).toMatchObject({
    state: "reconnecting",
    problem: expect.stringContaining("No data"),
  });
  await pass(3.1);
  await pass(2, true);
  expect(attempts).toHaveLength(2);
  expect(bridge.status()).toMatchObject({
    state: "streaming",
    reconnections: 1,
    problem: undefined,
  });
  expect(notices.at(-1)).toBe("Streaming again.");
  await heard.untilSamples(400);
  const stamps = stampsOf(heard);
  expect(stamps[200] - stamps[199]).toBeCloseTo(6.01, 2);
  await bridge.stop();
});

test("a link that only stalls is kept, so that its backlog is not lost", async () => {
  const { bridge, attempts, pass } = await bench("Stalled");
  await pass(1, true);
  await pass(4);
  expect(bridge.status().state).toBe("reconnecting");
  attempts[0].link.receive(Uint8Array.from({ length: 400 }, (_, at) => (101 + at) % 200));
  await pass(3, true);
  expect(attempts).toHaveLength(1);
  expect(bridge.status()).toMatchObject({ state: "streaming", reconnections: 0 });
  expect(bridge.status().streams[0].sampleCount).toBe(800);
  await bridge.stop();
});

test("a computer that stood still has not lost its device", async () => {
  const { bridge, attempts, notices, pass, freeze } = await bench("Busy");
  await pass(1, true);
  freeze(20);
  await pass(1);
  expect([bridge.status().state, attempts.length, notices.length]).toEqual(["streaming", 1, 1]);
  await pass(2);
  expect(bridge.status().state).toBe("reconnecting");
  await bridge.stop();
});

test("failures are tried again with back-off, and told once", async () => {
  const { bridge, attempts, notices, pass } = await bench(
    "Refused",
    () => new Error("Nobody is there."),
  );
  await pass(13);
  const waits = attempts.slice(1).map(({ seconds }, index) => seconds - attempts[index].seconds);
  expect(waits.map((seconds) => Math.round(seconds * 4) / 4)).toEqual([0.25, 0.5, 1, 2, 4, 4]);
  expect(notices).toEqual(["Nobody is there. Trying again."]);
  await bridge.stop();
});

test("a fault that only the user can mend ends a bridge that never streamed", async () => {
  const { bridge } = await bench("Wrong", () => new UserError("No such port."));
  await expect(bridge.ended).rejects.toThrow("No such port.");
});

test("once it has streamed, neither a vanished port nor a failing decoder ends it", async () => {
  const { bridge, attempts, notices, pass } = await bench("Pulled", (attempt) =>
    attempt === 2 ? new UserError("No such port.") : undefined,
  );
  await pass(1, true);
  attempts[0].link.receive(Uint8Array.of(222));
  await pass(1);
  await pass(1, true);
  expect(notices.slice(1)).toEqual([
    "The toy has broken. Trying again.",
    "No such port. Trying again.",
    "Streaming again.",
  ]);
  await bridge.stop();
  expect(bridge.status().state).toBe("stopped");
});

test.each(["live.capture", "live.capture.gz"])(
  "%s replays to the very stamps that were published",
  async (name) => {
    const path = scratchPath(name);
    const { bridge, pass } = await bench(name, undefined, path);
    await pass(1, true);
    const heard = await listenTo(name);
    await pass(2, true);
    await pass(6);
    await pass(1, true);
    await heard.untilSamples(300);
    await bridge.stop();
    const capture = await readCapture(path);
    const { streams } = await runFrames(toyBridge(), capture.options, capture.frames);
    expect(streams[0].spec.name).toBe(name);
    expect(stampsOf(streams[0]).slice(100)).toEqual(stampsOf(heard));
  },
);
