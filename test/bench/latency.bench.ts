// From just before a push in one process until the values are in hand in another. Our pair of
// processes and pylsl's run at the same time.
import { setTimeout as sleep } from "node:timers/promises";
import { table } from "../../app/cli/output.js";
import { openTransport } from "../../core/lsl/open.js";
import { fieldEquals } from "../../core/lsl/query.js";
import { quantile } from "../../core/statistics.js";
import { describeStream } from "../../core/stream/header.js";
import { PYTHON, launch, verdict } from "./lsl/programs.js";

const CHANNELS = 8;
const WARM_UP_SAMPLES = 500;
const SAMPLES = 5000;
const PAUSE_MS = 5;

async function send(name: string) {
  const transport = await openTransport();
  const channels = Array(CHANNELS).fill({ label: "-" });
  const spec = describeStream({
    name,
    type: "Test",
    format: "float32",
    nominalRateHz: 0,
    channels,
  });
  const outlet = await transport.createOutlet(spec);
  const block = { stampsSeconds: new Float64Array(1), values: new Float32Array(CHANNELS) };
  for (;;) {
    await sleep(PAUSE_MS);
    block.stampsSeconds[0] = transport.clock.nowSeconds();
    outlet.push(block);
  }
}

async function receive(name: string) {
  const transport = await openTransport();
  const limits = { minimum: 1, timeoutSeconds: 60 };
  const [stream] = await transport.discover(fieldEquals("name", name), limits);
  const delaysSeconds: number[] = [];
  await new Promise<void>((resolve) =>
    transport.openInlet(stream, {
      onSamples(samples) {
        const { stampsSeconds } = samples.decode();
        const nowSeconds = transport.clock.nowSeconds();
        for (const seconds of stampsSeconds) delaysSeconds.push(nowSeconds - seconds);
        if (delaysSeconds.length >= WARM_UP_SAMPLES + SAMPLES) resolve();
      },
    }),
  );
  await transport.close();
  console.log("delays", JSON.stringify(delaysSeconds));
}

/** The median and the 99th percentile, in microseconds. */
async function measure(label: string, program: string, script: string) {
  const settings = [`${label}-${process.pid}`, CHANNELS, WARM_UP_SAMPLES + SAMPLES, PAUSE_MS];
  const start = (role: string) => launch(program, [script, role, ...settings.map(String)]);
  const sender = start("send");
  const [, delays] = await start("receive").printed(/delays (.*)\n/);
  sender.child.kill();
  const settled = JSON.parse(delays).slice(WARM_UP_SAMPLES);
  return [0.5, 0.99].map((fraction) => quantile(settled, fraction) * 1e6);
}

async function compare() {
  const [ours, theirs] = await Promise.all([
    measure("driftlock", process.execPath, process.argv[1]),
    measure("pylsl", PYTHON, "test/bench/lsl/latency.py"),
  ]);
  const rows = ["Median", "99th percentile"].map((title, at) => [
    title,
    ours[at].toFixed(0),
    theirs[at].toFixed(0),
    (ours[at] / theirs[at]).toFixed(2),
    verdict(ours[at] <= theirs[at]),
  ]);
  console.log(`${SAMPLES} samples of ${CHANNELS} channels, one every ${PAUSE_MS} ms`);
  console.log(table([["", "driftlock, µs", "pylsl, µs", "Ratio", "Goal: at most 1"], ...rows]));
}

const [role, name] = process.argv.slice(2);
await (role === "send" ? send(name) : role === "receive" ? receive(name) : compare());
