import { join } from "node:path";
import { expect, test } from "vitest";
import { openPeer, readBack } from "../app/dashboard/ui.js";
import { specOf } from "../core/lsl/helpers.js";
import { countingOutlet } from "../recorder/senders.js";
import { until } from "../support/wait.js";
import { visit } from "./visit.js";

const CUES = specOf({
  name: "Cues",
  type: "Markers",
  format: "string",
  channelCount: 1,
  nominalRateHz: 0,
  sourceId: "cues",
});

test("a stimulus program that waits for a consumer gets the recorder, for each participant", async () => {
  const peer = await openPeer();
  await countingOutlet(peer, { name: "Counter" });
  const { ui, press, card, see, go, startWhenReady } = await visit();
  for (const participant of ["P001", "P002"]) {
    const cues = await peer.createOutlet(CUES);
    await go("Record");
    await see("Cues", card("Streams to record"));
    await see("Ready to record");
    expect(cues.stats().consumers).toBe(0);

    await startWhenReady();
    await until(() => cues.stats().consumers > 0);
    cues.push({ stampsSeconds: Float64Array.of(peer.clock.nowSeconds()), values: ["first cue"] });
    await see("first cue", card("Latest markers"));
    expect(cues.stats().consumers).toBe(1);
    await cues.close();
    await press("Stop recording");
    await press("Stop and save");
    await see(/^Saved/);
    const name = `sub-${participant}/ses-S001/eeg/sub-${participant}_ses-S001_task-Default_run-001_eeg.xdf`;
    expect((await readBack(join(ui.folder, name))).streams.Cues.values).toEqual(["first cue"]);
    await press("Next participant");
    await see(participant === "P001" ? "P002" : "P003");
  }
});
