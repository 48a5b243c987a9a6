import { expect, test } from "vitest";
import { connectOverLsl } from "../../../../bridges/devices/beplus/lsl-route.js";
import { createLslDecoder } from "../../../../bridges/devices/beplus/protocol.js";
import { beplusSettings } from "../../../../bridges/devices/beplus/settings.js";
import type { DeviceEvent, Link } from "../../../../bridges/runtime/device.js";
import type { InletListener } from "../../../../core/lsl/transport.js";
import { describeStream, headerOf } from "../../../../core/stream/header.js";
import { until } from "../../../support/wait.js";

const header = headerOf(
  describeStream({
    name: "Amp",
    type: "EEG",
    format: "int32",
    nominalRateHz: 256,
    channels: [{ label: "Flags" }, { label: "Cz" }],
  }),
);

/** The route on an inlet that the test drives, as another computer's clock cannot be had here. */
async function connect() {
  const settings = beplusSettings.parse({ serviceChannel: 0 });
  const [decoder, stopping] = [createLslDecoder(settings), new AbortController()];
  const [events, notices]: [DeviceEvent[], string[]] = [[], []];
  let opened: InletListener | undefined;
  const link = {
    signal: stopping.signal,
    receive: (bytes: Uint8Array) => events.push(...decoder.feed(bytes, 0)),
    notice: (message: string) => notices.push(message),
    expectSamples() {},
    transport: {
      discover: async () => [{ header }],
      openInlet: (_: unknown, listener: InletListener) => ((opened = listener), { close() {} }),
    },
  };
  const ended = connectOverLsl(settings, link as unknown as Link, {});
  const listener = await until(() => opened);
  listener.onConnected!(header);
  return {
    notices,
    markerStamps: () =>
      events.flatMap((event) => (event.kind === "samples" ? [...event.stampsSeconds!] : [])),
    measure: (offsetSeconds: number, roundTripSeconds: number) =>
      listener.onClockOffset!({ senderSeconds: 0, offsetSeconds, roundTripSeconds }),
    flagAt(seconds: number) {
      const block = {
        stampsSeconds: Float64Array.of(seconds - 0.004, seconds),
        values: Int32Array.of(0, 9, 1, 9),
      };
      listener.onSamples({ ...block, packed: new Uint8Array(), decode: () => block });
    },
    stop: () => (stopping.abort(), ended),
  };
}

test("markers wait for the clock offset, and take the best recent one", async () => {
  const route = await connect();
  route.flagAt(10);
  expect(route.markerStamps()).toEqual([]);
  route.measure(500, 0.001);
  route.measure(500.25, 0.5);
  route.flagAt(11);
  expect(route.markerStamps()).toEqual([510, 511]);
  await route.stop();
  expect(route.notices).toEqual([]);
});

test("samples with no answer to the clock probes point to the firewall", async () => {
  const route = await connect();
  route.flagAt(10);
  route.flagAt(12);
  await route.stop();
  expect(route.notices).toEqual([expect.stringMatching(/clock probes.*firewall/)]);
});
