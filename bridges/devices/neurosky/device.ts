import { sleep } from "../../../core/clock.js";
import { setting } from "../../../core/setting-names.js";
import { converse, type Conversation } from "../../links/conversation.js";
import { portWire } from "../../links/port.js";
import type { BridgeDefinition, Link } from "../../runtime/device.js";
import { AUTHORISATION_REQUEST, RAW_OUTPUT_REQUEST } from "./connector.js";
import { NeuroskyDecoder, type NeuroskyReply } from "./decoder.js";
import { DONGLE_COMMAND } from "./protocol.js";
import { isDongle, neuroskySettings, type NeuroskySettings } from "./settings.js";

const HEADSET_BAUD = 57_600;
const DONGLE_BAUD = 115_200;
const QUIET_SECONDS = 3;
// Opening a Bluetooth port anew takes seconds, so a headset gets time to start.
const START_SECONDS = 20;
// The dongle searches for 10 s.
const SEARCH_SECONDS = 12;
const PAUSE_SECONDS = 0.5;
const PORT_ADVICE = "Check that the headset is on and in range, and that this is its port.";

type Talk = Conversation<NeuroskyReply>;

interface Memory {
  /** A bridge stays with the first headset that its dongle found, as "any" may next be someone else's. */
  pairedId?: string;
}

const isStreaming = (reply: NeuroskyReply): boolean => reply === "streaming";

async function awaitSamples(talk: Talk, link: Link, advice: string): Promise<void> {
  if (await talk.ask([], isStreaming, QUIET_SECONDS)) return;
  link.notice(`Waiting for the raw signal. ${advice}`);
  if (await talk.ask([], isStreaming, START_SECONDS - QUIET_SECONDS)) return;
  throw new Error(`No raw signal arrived in ${START_SECONDS} s. ${advice}`);
}

async function pairDongle(talk: Talk, link: Link, headsetId: string | undefined): Promise<void> {
  const request = headsetId
    ? [DONGLE_COMMAND.connect, ...Buffer.from(headsetId, "hex")]
    : [DONGLE_COMMAND.connectAny];
  talk.sayOnClose([DONGLE_COMMAND.disconnect]);
  // A dongle that is still connected, or searching, denies a request.
  await talk.ask([DONGLE_COMMAND.disconnect], (reply) => reply === "disconnected", PAUSE_SECONDS);
  for (;;) {
    const answer = await talk.ask(
      request,
      (reply) => ["connected", "streaming", "notFound", "denied"].includes(reply),
      SEARCH_SECONDS,
    );
    if (answer === "connected" || answer === "streaming") return;
    if (answer === undefined)
      throw new Error(`The dongle does not answer. Check ${setting("port")}, or plug it in again.`);
    if (answer === "denied") throw new Error("The dongle refused to connect. Plug it in again.");
    link.notice(`The dongle finds no headset${headsetId ? ` ${headsetId}` : ""}. Switch it on.`);
    await sleep(link.clock, PAUSE_SECONDS, talk.signal);
  }
}

/** Whether a dongle is there that still has to be connected. A headset that talks is sent nothing. */
async function findIdleDongle(talk: Talk, link: Link, baud: number | undefined): Promise<boolean> {
  const listen = (bytes: number[]) => talk.ask(bytes, () => true, QUIET_SECONDS);
  for (let waited = 0; waited < START_SECONDS; waited += 2 * QUIET_SECONDS) {
    let heard = await listen([]);
    if (!heard) {
      talk.setBaud(baud ?? DONGLE_BAUD);
      heard = await listen([DONGLE_COMMAND.connectAny]);
    }
    if (heard === "searching")
      heard = (await talk.ask([], (reply) => reply !== "searching", SEARCH_SECONDS)) ?? heard;
    if (heard) return !["streaming", "summary", "connected"].includes(heard);
    talk.setBaud(baud ?? HEADSET_BAUD);
    link.notice(`Waiting for the raw signal. ${PORT_ADVICE}`);
  }
  throw new Error(`Neither a headset nor a dongle answers. ${PORT_ADVICE}`);
}

async function startConnector(talk: Talk, link: Link, authorise: boolean): Promise<void> {
  if (authorise) {
    // Not every version answers, and each request must arrive by itself.
    await talk.ask(Buffer.from(AUTHORISATION_REQUEST), () => true, PAUSE_SECONDS);
  }
  talk.write(Buffer.from(RAW_OUTPUT_REQUEST));
}

function connect(settings: NeuroskySettings, link: Link, { pairedId }: Memory): Promise<void> {
  const port = settings.port ?? `tcp://${settings.connectorAddress}`;
  const hasDongle = pairedId !== undefined || isDongle(settings);
  const baud = settings.baud ?? (hasDongle ? DONGLE_BAUD : HEADSET_BAUD);
  return converse<NeuroskyReply>(link, portWire(port, baud), async (talk) => {
    // Declares the streams, so that a recorder can be connected before the first sample.
    link.receive(new Uint8Array(0));
    if (hasDongle ?? (await findIdleDongle(talk, link, settings.baud)))
      await pairDongle(talk, link, settings.headsetId ?? pairedId);
    if (settings.connector) await startConnector(talk, link, settings.authorise);
    const advice = settings.connector ? "Check that the headset is on and in range." : PORT_ADVICE;
    await awaitSamples(talk, link, advice);
    link.expectSamples();
  });
}

export const bridge: BridgeDefinition<NeuroskySettings, Memory> = {
  settings: neuroskySettings,
  example: { port: "COM5" },
  formFields: ["port", "dongle", "connector"],
  createDecoder: (settings, memory) =>
    new NeuroskyDecoder(settings, (headsetId) => (memory.pairedId = headsetId)),
  connect,
};
