// Whether a plot of 64 channels at 1 kHz stays smooth, beside one channel in the same run.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { table } from "../../app/cli/output.js";
import { every } from "../../core/clock.js";
import { confineToLoopback } from "../../core/lsl/loopback.js";
import { openTransport } from "../../core/lsl/open.js";
import type { Transport } from "../../core/lsl/transport.js";
import { describeStream } from "../../core/stream/header.js";
import { controlsOf, launchChromium } from "../browser/page.js";
import { launch, verdict } from "./lsl/programs.js";

const RATE_HZ = 1000;
/** The plot's usual span, which is filled before it is measured. */
const SECONDS = 10;
const LEAST_SHARE_OF_FRAMES = 0.8;

/** Noise, which inks the most pixels. */
async function sendNoise(transport: Transport, name: string, channelCount: number) {
  const channels = Array.from({ length: channelCount }, (_, at) => ({ label: `E${at + 1}` }));
  const outlet = await transport.createOutlet(
    describeStream({
      name,
      type: "EEG",
      format: "float32",
      nominalRateHz: RATE_HZ,
      sourceId: name,
      channels,
    }),
  );
  const { clock } = transport;
  let sent = Math.floor(clock.nowSeconds() * RATE_HZ);
  const stop = every(clock, 0.02, () => {
    const length = Math.floor(clock.nowSeconds() * RATE_HZ) - sent;
    outlet.push({
      stampsSeconds: Float64Array.from({ length }, () => ++sent / RATE_HZ),
      values: Float32Array.from({ length: length * channelCount }, Math.random),
    });
  });
  return () => (stop(), outlet.close());
}

/** Runs in the page. A plot paints its traces with one `putImageData` a frame. */
async function frameTimesMs(seconds: number) {
  const timesMs: number[] = [];
  const { prototype } = CanvasRenderingContext2D;
  const { putImageData } = prototype;
  prototype.putImageData = function (...args) {
    timesMs.push(performance.now());
    putImageData.apply(this, args);
  };
  await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
  prototype.putImageData = putImageData;
  return timesMs;
}

// Any other stream would be plotted too.
const confinement = confineToLoopback({ privateSession: true });
Object.assign(process.env, confinement.env);
const folder = mkdtempSync(join(tmpdir(), "driftlock-bench-"));
const ui = launch(process.execPath, ["dist/app/cli/main.js", "ui", folder, "--port", "0"]);
const [transport, browser] = await Promise.all([openTransport(), launchChromium()]);
try {
  const { page, plot } = controlsOf(
    await browser.newPage({ viewport: { width: 1920, height: 1200 } }),
  );
  await page.goto(`${(await ui.printed(/Open (\S+)\n/))[1]}#streams`);
  const tools = await page.context().newCDPSession(page);
  await tools.send("Performance.enable", { timeDomain: "threadTicks" });
  const pageCpuSeconds = async () =>
    (await tools.send("Performance.getMetrics")).metrics.find(({ name }) => name === "ThreadTime")!
      .value;
  const rows = [
    ["channels", "frames a second", "99 % within, ms", "page CPU a frame, ms", "server CPU, %"],
  ];
  const frames: number[] = [];
  for (const channelCount of [1, 64]) {
    const name = `Noise ${channelCount}`;
    const stop = await sendNoise(transport, name, channelCount);
    await plot(name).waitFor();
    await sleep(SECONDS * 1000);
    const [cpuSeconds, pageSeconds] = [ui.cpuSeconds(), await pageCpuSeconds()];
    const timesMs = await page.evaluate(frameTimesMs, SECONDS);
    const stepsMs = timesMs
      .slice(1)
      .map((ms, at) => ms - timesMs[at])
      .sort((a, b) => a - b);
    const percent = (100 * (ui.cpuSeconds() - cpuSeconds)) / SECONDS;
    const frameMs = (1000 * ((await pageCpuSeconds()) - pageSeconds)) / timesMs.length;
    const figures = [
      timesMs.length / SECONDS,
      stepsMs[Math.floor(0.99 * stepsMs.length)],
      frameMs,
      percent,
    ];
    rows.push([String(channelCount), ...figures.map((figure) => figure.toFixed(1))]);
    frames.push(timesMs.length);
    await stop();
    await plot(name).waitFor({ state: "detached" });
  }
  const share = frames[1] / frames[0];
  console.log(table(rows));
  console.log(
    `\n64 channels keep ${share.toFixed(2)} of one channel's frames; ` +
      `at least ${LEAST_SHARE_OF_FRAMES}: ${verdict(share >= LEAST_SHARE_OF_FRAMES)}`,
  );
} finally {
  ui.child.kill("SIGINT");
  await Promise.all([browser.close(), transport.close(), ui.ended]);
  rmSync(folder, { recursive: true });
  confinement.dispose();
}
