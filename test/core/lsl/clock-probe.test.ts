import { createSocket } from "node:dgram";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { hostClock } from "../../../core/clock.js";
import { ClockProbe } from "../../../core/lsl/wire/clock-probe.js";

const HOST = "127.0.0.1";

test.each([1000, -3.5])(
  "adding the offset undoes a sender's clock that is %d s ahead",
  async (aheadSeconds) => {
    const sender = createSocket("udp4").on("message", (probe, { port }) => {
      const seconds = hostClock.nowSeconds() + aheadSeconds;
      sender.send(` ${`${probe}`.split("\r\n")[1]} ${seconds} ${seconds}`, port, HOST);
    });
    await once(sender.bind(0, HOST), "listening");
    const probe = new ClockProbe(HOST, sender.address().port);
    onTestFinished(() => void (sender.close(), probe.close()));
    const startSeconds = hostClock.nowSeconds();
    const { offsetSeconds, roundTripSeconds, senderSeconds } = await new Promise((resolve) =>
      probe.measure(resolve),
    );
    expect(Math.abs(offsetSeconds + aheadSeconds)).toBeLessThanOrEqual(roundTripSeconds / 2 + 1e-6);
    expect(senderSeconds - aheadSeconds).toBeGreaterThan(startSeconds);
    expect(senderSeconds - aheadSeconds).toBeLessThan(hostClock.nowSeconds());
  },
);
