import { expect, test } from "vitest";
import { SENSOR_NAMES } from "../../../bridges/devices/shimmer/sensors.js";
import { DEVICES } from "../../../bridges/devices/table.js";
import { Outlets } from "../../../core/lsl/outlets.js";
import { fieldEquals } from "../../../core/lsl/query.js";
import { channelKinds, channelRoles } from "../../../core/stream/channel-kinds.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { connectTo, transportForTest } from "../../core/lsl/helpers.js";
import { simulateBridge } from "../../support/bridges.js";
import { askPython } from "../peers.js";

/** What makes each bridge publish all that it can. */
const FULLEST = {
  emotiv: [{}, { streams: ["mot", "dev", "eq", "markers"] }],
  beplus: [{ route: "tcp" }, {}],
  shimmer: [{ sensors: SENSOR_NAMES }, {}],
};

test("mne-lsl reads the type and unit of every bridge's channels, and we read them as before", async () => {
  const specs = [];
  for (const device of Object.keys(DEVICES).filter((name) => DEVICES[name].emulator)) {
    const [emulation, settings] = FULLEST[device] ?? [{}, {}];
    const { streams } = await simulateBridge(device, emulation, 3, { settings });
    specs.push(...streams.map(({ spec }) => spec));
  }
  const transport = await transportForTest();
  const outlets = new Outlets(transport, (error) => expect.unreachable(`${error}`));
  for (const spec of specs) outlets.openSink(spec);
  const read = await askPython(
    "lsl/read-with-mne.py",
    specs.map(({ name }) => name),
  );

  expect(read.EPOC).toMatchObject({
    AF3: ["eeg", -6],
    COUNTER: ["misc", 0],
    MARKER_HARDWARE: ["stim", 0],
  });
  for (const spec of specs) {
    const [{ kinds }, roles] = [channelKinds(spec), channelRoles(spec)];
    const expected = channelsOf(spec).map(({ label }, at) => [
      label,
      ["eeg", "ecg"].includes(kinds[at])
        ? [kinds[at], -6]
        : [roles[at] === "code" ? "stim" : "misc", 0],
    ]);
    expect(read[spec.name], spec.name).toEqual(Object.fromEntries(expected));
    const [header] = (await connectTo(transport, fieldEquals("name", spec.name))).headers;
    expect(channelsOf(header)).toEqual(channelsOf(spec));
  }
});
