// Remakes the files of fixtures/ from the emulators. Then run `driftlock regress --update`.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { loadBridge, loadEmulator } from "../dist/bridges/devices/table.js";
import { writeCapture } from "../dist/bridges/runtime/capture.js";
import { runFrames } from "../dist/bridges/runtime/run-frames.js";
import { memoryRecording } from "../dist/core/formats/memory-recording.js";
import { saveRecording } from "../dist/core/formats/save.js";
import { writeFixture } from "../dist/sync-tests/regress/fixture.js";

const root = process.argv[2] ?? "fixtures";
const MARKERS = "BePlusLTM Time Marker";
const CAPTURE = ".capture.gz";

// Noise hardly compresses, so the long captures have little of it.
const TRIGGER = { device: "beplus", burst: 32 };
const EPOC = { device: "emotiv", name: "EPOC", motionHz: 0, noise: 0.2 };
const SHIMMER = { device: "shimmer", name: "Shimmer", sensors: ["gsr"], rateHz: 256 };
// Bluetooth's time slots hide the first packets' delay. As in a live test, the fit gets time to settle.
const BLE = { earlySeconds: 10 };

function wavesOn(...targets) {
  return { test: "square", reference: MARKERS, targets };
}

async function simulate(
  { device, name, earlySeconds = 0, ...emulation },
  stimulus,
  durationSeconds,
) {
  const emulator = await loadEmulator(device);
  const settings = emulator.settings.parse({ ...stimulus, ...emulation });
  const span = {
    startHostSeconds: 1000.3 - earlySeconds,
    durationSeconds: durationSeconds + earlySeconds,
  };
  const { frames, bridgeSettings, latencyMs } = emulator.simulate(settings, span);
  return { options: { device, name, latencyMs, settings: bridgeSettings }, frames };
}

async function save(name, plan) {
  mkdirSync(join(root, name), { recursive: true });
  await writeFixture(join(root, name), { ...plan, expect: plan.expect ?? "pass" });
  console.log(name);
}

async function captured(name, { seconds, devices, stimulus = { wave: "square" }, ...plan }) {
  const fileOf = (one) => (one.name ?? one.device).toLowerCase() + CAPTURE;
  await save(name, { ...plan, captures: devices.map((one) => ({ file: fileOf(one) })) });
  for (const one of devices) {
    const { options, frames } = await simulate(one, stimulus, seconds);
    await writeCapture(join(root, name, fileOf(one)), options, frames);
  }
}

/** Another fixture's captures, with other settings for one bridge. */
function varied(name, [other, device], settings, plan) {
  const [trigger, file] = ["beplus", device].map((stem) => `../${other}/${stem}${CAPTURE}`);
  return save(name, { ...plan, captures: [{ file: trigger }, { file, ...settings }] });
}

/** A Shimmer's recording, whose stamps are then made late by `lateSeconds(secondsIn)`. */
async function recorded(name, lateSeconds, plan) {
  await save(name, { ...plan, recording: "recording.xdfz", check: wavesOn("Shimmer") });
  const streams = [];
  for (const one of [TRIGGER, { ...SHIMMER, rateHz: 128 }]) {
    const { options, frames } = await simulate(one, { wave: "coded" }, 60);
    const result = await runFrames(await loadBridge(one.device), options, frames);
    streams.push(result.streams[0]);
  }
  const startSeconds = streams[1].blocks[0].stampsSeconds[0];
  for (const block of streams[1].blocks) {
    block.stampsSeconds = block.stampsSeconds.map((at) => at + lateSeconds(at - startSeconds));
  }
  const path = join(root, name, "recording.xdfz");
  await saveRecording(memoryRecording(streams), path, { overwrite: true });
}

const EPOC_RUN = ["epoc-20-minutes", "epoc"];
const OUTAGE_RUN = ["epoc-outage", "epoc"];

await captured("epoc-20-minutes", {
  description: "An emulated EPOC at 126.8873 Hz for 20 minutes, compensated once a second.",
  seconds: 1200,
  devices: [TRIGGER, { ...EPOC, noise: 0 }],
  check: wavesOn("EPOC:T7"),
});
await varied(
  "epoc-20-minutes-clock-fit",
  EPOC_RUN,
  { compensation: "clock-fit" },
  {
    description: "The same captures, stamped by the clock fit.",
    check: wavesOn("EPOC:T7"),
  },
);
await varied(
  "epoc-20-minutes-uncompensated",
  EPOC_RUN,
  { compensation: "none" },
  {
    description: "The same captures with no compensation: the lag grows past ten periods.",
    check: wavesOn("EPOC:T7"),
    expect: "drift",
  },
);
await captured("epoc-outage", {
  description: "An emulated EPOC on a coded wave, with an outage of 6 s and a stall of 1 s.",
  seconds: 120,
  stimulus: { wave: "coded" },
  devices: [TRIGGER, { ...EPOC, outage: ["40:6"], stall: ["80:1"] }],
  check: wavesOn("EPOC:T7"),
});
await varied(
  "epoc-outage-resampled",
  OUTAGE_RUN,
  { compensation: "resample" },
  {
    description: "The same captures, resampled to the nominal rate.",
    check: wavesOn("EPOC:T7"),
  },
);
await varied(
  "epoc-whole-period-late",
  OUTAGE_RUN,
  { latencyMs: -930 },
  {
    description: "The same captures with a latency that is wrong by one period of the wave.",
    check: wavesOn("EPOC:T7"),
    expect: "fixed offset",
  },
);
await captured("shimmer-loss", {
  description: "An emulated Shimmer at 256 Hz that loses 2 % of its bursts.",
  seconds: 180,
  devices: [TRIGGER, { ...SHIMMER, lossPercent: 2 }],
  check: wavesOn("Shimmer"),
});
await captured("beplus-direct", {
  description: "An emulated BE Plus on the direct route, against a second one.",
  seconds: 60,
  devices: [TRIGGER, { device: "beplus", name: "Second", route: "tcp", driftPpm: -25, noise: 0 }],
  check: { ...wavesOn("Second"), reference: "#1" },
});
await captured("neurosky", {
  description: "An emulated MindWave, which runs 0.4 % fast and has no counter.",
  seconds: 120,
  devices: [TRIGGER, { device: "neurosky", name: "MindWave" }],
  check: wavesOn("MindWave"),
});
await captured("cyton", {
  description: "An emulated Cyton with Daisy, with damaged packets and an outage of three wraps.",
  seconds: 40,
  stimulus: { wave: "coded" },
  devices: [
    TRIGGER,
    {
      device: "cyton",
      name: "Cyton",
      daisy: true,
      noise: 0,
      damagePercent: 0.2,
      outage: ["20:3.2"],
    },
  ],
  check: wavesOn("Cyton:EEG1"),
});
await captured("muse", {
  description: "An emulated Muse 2016 with lost packets and an outage of 2.5 s.",
  seconds: 40,
  stimulus: { wave: "coded", noise: 0 },
  devices: [
    TRIGGER,
    {
      ...BLE,
      device: "muse",
      name: "Muse",
      model: "muse-2016",
      lossPercent: 0.2,
      outage: ["20:2.5"],
    },
  ],
  check: wavesOn("Muse:TP9"),
});
// An Athena sends so unevenly that its stamps are good to about 10 ms.
await captured("muse-athena", {
  description: "An emulated Muse S Athena, with an outage longer than its counter's wrap.",
  seconds: 40,
  stimulus: { wave: "coded", noise: 0 },
  devices: [TRIGGER, { ...BLE, device: "muse", name: "Muse", model: "athena", outage: ["20:2.5"] }],
  check: { ...wavesOn("Muse:TP9"), toleranceMs: 15 },
});
await captured("polar", {
  description: "An emulated Polar H10 that loses 2 % of its frames.",
  seconds: 60,
  stimulus: { wave: "coded", noise: 0 },
  devices: [TRIGGER, { ...BLE, device: "polar", name: "Polar", lossPercent: 2 }],
  check: wavesOn("Polar:ECG"),
});
await captured("arduino", {
  description: "An emulated Arduino with StandardFirmata.",
  seconds: 120,
  devices: [TRIGGER, { device: "arduino", name: "Arduino" }],
  check: wavesOn("Arduino:A0"),
});
await captured("blinks", {
  description: "Blinks after button presses: an emulated EPOC against trackers at 30 and 60 Hz.",
  seconds: 120,
  stimulus: { blinks: true },
  devices: [
    TRIGGER,
    EPOC,
    { device: "smi", name: "myGaze", rateHz: 30 },
    { device: "smi", name: "REDn", rateHz: 60 },
  ],
  check: {
    test: "blink",
    reference: "EPOC",
    targets: ["myGaze", "REDn"],
    after: MARKERS,
    expectOffsetMs: 0,
  },
});
await varied(
  "wrong-channel",
  OUTAGE_RUN,
  {},
  {
    description: "A channel of the emulated EPOC that carries only noise.",
    check: wavesOn("EPOC:O1"),
    expect: "missing events",
  },
);
await recorded("recording-aligned", () => 0, {
  description: "A recording of an emulated Shimmer, which tests the reader and the check alone.",
});
await recorded("recording-step", (secondsIn) => (secondsIn > 35 ? 0.04 : 0), {
  description: "The same recording, with stamps that jump by 40 ms.",
  expect: "step",
});
