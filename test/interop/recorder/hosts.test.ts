import { expect, test } from "vitest";
import { hostClock } from "../../../core/clock.js";
import { edgeBefore, edgeSeconds } from "../../../bridges/emulation/test-wave.js";
import { median } from "../../../core/statistics.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { load } from "../../core/formats/xdf/bytes.js";
import { scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import { privateNetwork } from "./network.js";

// Coded, so that an error of whole periods shows too.
const WAVE = { shape: "coded", periodSeconds: 0.25 } as const;

/** A device on the true clock, and its bridge on the host's own. */
async function startBridge(host, name: string, driftPpm: number, aheadSeconds: number) {
  const link = ["--latency-ms", "12"];
  const wave = ["--wave", WAVE.shape, "--wave-hz", String(1 / WAVE.periodSeconds)];
  const faults = [`--drift-ppm=${driftPpm}`, "--jitter-ms", "1"];
  const device = host.start(["emulate", "shimmer", ...wave, ...link, ...faults]);
  const [port] = await device.printed(/tcp:\/\/[\d.:]+\d/);
  const settings = ["--port", port, "--name", name, "--rate-hz", "256", "--sensors", "adc0"];
  host.start(["bridge", "shimmer", ...settings, ...link], aheadSeconds);
}

/** By the number of each of the generator's edges: how late it is in the recording. */
function edgeErrors({ header, stamps, values }) {
  const channel = channelsOf(header).findIndex(({ label }) => label === "ExtADC0");
  const levels = stamps.map((_, sample) => values[sample * header.channelCount + channel]);
  const middle = (Math.min(...levels) + Math.max(...levels)) / 2;
  const errors = new Map<number, number>();
  for (let at = 1; at < levels.length; at++) {
    const share = (middle - levels[at - 1]) / (levels[at] - levels[at - 1]);
    if (!(share > 0 && share <= 1)) continue;
    const seconds = stamps[at - 1] + share * (stamps[at] - stamps[at - 1]);
    const edge = edgeBefore(WAVE, seconds + WAVE.periodSeconds / 8);
    errors.set(edge, seconds - edgeSeconds(WAVE, edge));
  }
  return errors;
}

test("bridges on two hosts, recorded on a third, align within 1 ms through a cut link", async () => {
  const addHost = await privateNetwork();
  const [left, right, desk] = [
    await addHost("left"),
    await addHost("right"),
    await addHost("desk"),
  ];
  await Promise.all([startBridge(left, "A", 60, 7001), startBridge(right, "B", -45, 86_413)]);
  const path = scratchPath("session.xdf");
  const flags = ["--timeout", "90", "--markers", "--bind", desk.address, "--json"];
  const recorder = desk.start(["record", path, "--stream", "A (left)", "B (right)", ...flags]);
  async function recordFor(seconds: number) {
    const endSeconds = hostClock.nowSeconds() + seconds;
    await until(() => hostClock.nowSeconds() > endSeconds);
    await until(async () => (await load(path)).named("B").lastSeconds > endSeconds);
    return endSeconds;
  }
  await recorder.printed(/Recording to/);
  const cutSeconds = await recordFor(4);
  right.setCable("down");
  await recorder.printed(/"B" .* is lost/);
  right.setCable("up");
  await recorder.printed(/"B" .* is back/);
  const markedSeconds = hostClock.nowSeconds();
  expect((await left.start(["mark", "far", "--host", desk.address], 7001).ended).code).toBe(0);
  const endSeconds = await recordFor(2);
  const { code, stdout } = await recorder.stop("SIGINT");

  const streams = JSON.parse(stdout).streams.toSorted((a, b) => a.name.localeCompare(b.name));
  expect([code, streams]).toMatchObject([
    0,
    [
      { host: "left", offsetSeconds: expect.closeTo(-7001, 2) },
      { host: "right", offsetSeconds: expect.closeTo(-86_413, 2), state: "recording" },
    ],
  ]);
  expect(streams[1].reconnections).toBeGreaterThan(0);
  const file = await load(path);
  const [a, b] = [edgeErrors(file.named("A")), edgeErrors(file.named("B"))];
  for (const [from, to] of [
    [cutSeconds - 2, cutSeconds],
    [cutSeconds, markedSeconds],
    [markedSeconds, endSeconds],
  ]) {
    const edges = [...a.keys()].filter(
      (edge) => edge > edgeBefore(WAVE, from) && edge < edgeBefore(WAVE, to),
    );
    expect(edges.filter((edge) => !b.has(edge))).toEqual([]);
    expect(median(edges.map((edge) => Math.abs(a.get(edge) - b.get(edge))))).toBeLessThan(1e-3);
    expect(median(edges.map((edge) => Math.abs(a.get(edge))))).toBeLessThan(5e-3);
  }
  const marks = file.named("driftlock markers");
  expect(marks.values).toEqual(["far"]);
  expect(marks.stamps[0]).toSatisfy((seconds) => seconds > markedSeconds && seconds < endSeconds);
});
