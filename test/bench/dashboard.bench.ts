// Whether the screen of a recording of 64 channels at 1 kHz stays smooth, and what it costs the recorder.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { table } from "../../app/cli/output.js";
import { every } from "../../core/clock.js";
import { openRecording } from "../../core/formats/open.js";
import { confineToLoopback } from "../../core/lsl/loopback.js";
import { openTransport } from "../../core/lsl/open.js";
import type { Transport } from "../../core/lsl/transport.js";
import { describeStream } from "../../core/stream/header.js";
import { controlsOf, launchChromium } from "../browser/page.js";
import { cpuSecondsOf, launch, verdict } from "./lsl/programs.js";

const RATE_HZ = 1000;
/** The plot's usual span, which is filled before it is measured. */
const SECONDS = 10;
const LEAST_FRAMES_PER_SECOND = 30;
/** The recorder's CPU time with the page open, over that without. Runs differ by some per cent. */
const MOST_RECORDER_RATIO = 1.25;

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
  const stopSending = await sendNoise(transport, "Noise", 64);
  const url = (await ui.printed(/Open (\S+)\n/))[1];
  const call = (name: string, input: object) =>
    fetch(`${url}api/${name}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(input),
    });
  await call("session.start", {
    form: { required: ["Noise"] },
    ticked: [],
    despiteChecklist: true,
  });
  const path = (await ui.printed(/Recording to (\S+\.xdf)/))[1];
  const recorderPid = parseInt(
    readFileSync(`/proc/${ui.child.pid}/task/${ui.child.pid}/children`, "utf8"),
  );
  const percentsDuring = async <Result>(work: () => Promise<Result>) => {
    const read = () => [ui.cpuSeconds(), cpuSecondsOf(recorderPid), performance.now() / 1000];
    const before = read();
    const result = await work();
    const [server, recorder, seconds] = read().map((value, at) => value - before[at]);
    return { result, server: (100 * server) / seconds, recorder: (100 * recorder) / seconds };
  };
  const rows = [
    [
      "page",
      "frames a second",
      "99 % within, ms",
      "page CPU a frame, ms",
      "server CPU, %",
      "recorder CPU, %",
    ],
  ];
  const withoutPage = async () => {
    const { server, recorder } = await percentsDuring(() => sleep(SECONDS * 1000));
    rows.push(["closed", "-", "-", "-", server.toFixed(1), recorder.toFixed(1)]);
    return recorder;
  };
  // The recorder works harder in its first seconds.
  await sleep(2 * SECONDS * 1000);
  const aloneBefore = await withoutPage();

  const { page, plot, field } = controlsOf(await browser.newPage());
  await page.goto(`${url}#record`);
  await plot("the recording").waitFor();
  await field("High-pass").selectOption("1");
  await field("Notch").selectOption("50");
  const tools = await page.context().newCDPSession(page);
  await tools.send("Performance.enable", { timeDomain: "threadTicks" });
  const pageCpuSeconds = async () =>
    (await tools.send("Performance.getMetrics")).metrics.find(({ name }) => name === "ThreadTime")!
      .value;
  const [rates, recorderPercents]: number[][] = [[], []];
  for (const [width, height] of [
    [1280, 720],
    [1920, 1080],
  ]) {
    await page.setViewportSize({ width, height });
    await sleep(SECONDS * 1000);
    const pageSeconds = await pageCpuSeconds();
    const {
      result: timesMs,
      server,
      recorder,
    } = await percentsDuring(() => page.evaluate(frameTimesMs, SECONDS));
    const frameMs = (1000 * ((await pageCpuSeconds()) - pageSeconds)) / timesMs.length;
    const stepsMs = timesMs
      .slice(1)
      .map((ms, at) => ms - timesMs[at])
      .sort((a, b) => a - b);
    const figures = [
      timesMs.length / SECONDS,
      stepsMs[Math.floor(0.99 * stepsMs.length)],
      frameMs,
      server,
      recorder,
    ];
    rows.push([`${width} x ${height}`, ...figures.map((figure) => figure.toFixed(1))]);
    rates.push(figures[0]);
    recorderPercents.push(recorder);
  }
  await page.close();
  const ratio = (recorderPercents[0] + recorderPercents[1]) / (aloneBefore + (await withoutPage()));

  await call("take.stop", { slot: "session" });
  await stopSending();
  const recording = await openRecording(join(folder, path));
  const { missingSamples, count } = recording.streams.find(
    ({ header }) => header.name === "Noise",
  )!.sampling!;
  await recording.close();
  console.log(table(rows));
  console.log(
    `\nAt least ${LEAST_FRAMES_PER_SECOND} frames a second: ${verdict(Math.min(...rates) >= LEAST_FRAMES_PER_SECOND)}\n` +
      `The recorder takes ${ratio.toFixed(2)} times its CPU with the page open, and lost ${missingSamples} of ${count} samples: ` +
      verdict(ratio <= MOST_RECORDER_RATIO && missingSamples === 0),
  );
} finally {
  ui.child.kill("SIGINT");
  await Promise.all([browser.close(), transport.close(), ui.ended]);
  rmSync(folder, { recursive: true });
  confinement.dispose();
}
