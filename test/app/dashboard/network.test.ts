import { expect, test } from "vitest";
import { Network } from "../../../app/dashboard/streams/network.js";
import type { FoundStream, InletListener, Transport } from "../../../core/lsl/transport.js";
import { SimulatedClock } from "../../../core/simulated-clock.js";
import { openPeer } from "./ui.js";
import { specOf } from "../../core/lsl/helpers.js";

/** A network whose list of outlets the test gives, and the uids of those that it is receiving. */
function watchedNetwork() {
  const clock = new SimulatedClock();
  const received = new Set<string>();
  const listeners = new Map<string, InletListener>();
  let list: (streams: FoundStream[]) => void = () => {};
  const transport = {
    clock,
    watch: (_: string, onChange: typeof list) => (list = onChange),
    openInlet({ header }: FoundStream, given: InletListener) {
      listeners.set(header.uid, given);
      received.add(header.uid);
      return { close: () => received.delete(header.uid) };
    },
  };
  const network = new Network(transport as unknown as Transport);
  const tapAll = () => network.status().forEach(({ id }) => network.tap(id));
  return { network, clock, received, listeners, list, tapAll };
}

test("a marker stream is let go soon after its last reader, and a signal is kept for its plot", async () => {
  const peer = await openPeer();
  const cues = await peer.createOutlet(specOf({ name: "Cues", format: "string" }));
  const eeg = await peer.createOutlet(specOf({ name: "EEG", type: "EEG", nominalRateHz: 100 }));
  const { network, clock, received, list, tapAll } = watchedNetwork();
  list([cues, eeg]);
  tapAll();
  network.check();
  expect(received.size).toBe(2);
  clock.advance(2);
  network.check();
  expect([...received]).toEqual([eeg.header.uid]);
});

test("a sender that restarts while its old outlet is still listed is left free for the old tap", async () => {
  const peer = await openPeer();
  const spec = specOf({ name: "EEG", type: "EEG", nominalRateHz: 100, sourceId: "cap" });
  const [before, after] = [await peer.createOutlet(spec), await peer.createOutlet(spec)];
  const { network, received, list, tapAll } = watchedNetwork();
  list([before, after]);
  tapAll();
  network.check();
  expect(received.size).toBe(2);
  list([after]);
  network.check();
  expect([...received]).toEqual([before.header.uid]);
});

test.each([
  ["closed by its sender has ended", false],
  ["that stops answering has not ended", true],
])("a marker stream %s", async (_, isUnanswered) => {
  const peer = await openPeer();
  const cues = await peer.createOutlet(specOf({ name: "Cues", format: "string" }));
  const { network, listeners, list, tapAll } = watchedNetwork();
  list([cues]);
  tapAll();
  const inlet = listeners.get(cues.header.uid)!;
  inlet.onConnected!(cues.header);
  inlet.onLost!("the connection is gone", isUnanswered);
  expect(network.status()[0].live).toMatchObject({ state: "lost", hasEnded: !isUnanswered });
});
