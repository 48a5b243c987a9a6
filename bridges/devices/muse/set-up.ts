import { every, sleep, untilAborted } from "../../../core/clock.js";
import type { Conversation } from "../../links/conversation.js";
import type { Link } from "../../runtime/device.js";
import type { Heard } from "./decoder.js";
import { COMMAND, LANE, encodeCommand } from "./protocol.js";
import type { MuseSettings } from "./settings.js";

type Answer = Extract<Heard, { kind: "answer" }>;
type Command = [text: string, pauseSeconds: number];

/** Which steps and pauses a headband needs is not known, so they are those of muse-lsl. */
const USUAL_PAUSE_SECONDS = 0.2;
const KEEP_ALIVE_SECONDS = 5;
/** By optical channels: with four EEG channels, and with the auxiliary ones too. */
const ATHENA_PRESETS = { 4: ["p1035", "p1045"], 8: ["p1034", "p1043"], 16: ["p1041", "p1041"] };

const isAthena = (lanes: readonly number[]): boolean => lanes.includes(LANE.athena[0]);

function presetOf({ ppg, optics, aux }: MuseSettings, lanes: readonly number[]): string {
  if (isAthena(lanes)) return ppg || aux ? ATHENA_PRESETS[ppg ? optics : 4][Number(aux)]! : "p21";
  return `p${ppg && lanes.includes(LANE.ppg[1]) ? 5 : 2}${aux ? 0 : 1}`;
}

/** `lanes` are those that the headband has. */
export function startCommands(settings: MuseSettings, lanes: readonly number[]): Command[] {
  const { halt, status } = COMMAND;
  const paced = (...texts: string[]) => texts.map((text): Command => [text, USUAL_PAUSE_SECONDS]);
  const preset = presetOf(settings, lanes);
  if (!isAthena(lanes)) return [...paced(halt, "v1", preset, status), ["d", 0]];
  return [...paced("v6", status, halt, preset, status), ["dc001", 0.05], ["dc001", 0.1], ["L1", 0]];
}

export async function setUpMuse(
  talk: Conversation<Heard>,
  settings: MuseSettings,
  link: Pick<Link, "clock" | "notice">,
): Promise<void> {
  const lanes = talk.heardOnOpening.find((heard) => heard.kind === "lanes")?.lanes ?? [];
  const isAnswer = (heard: Heard): heard is Answer => heard.kind === "answer";
  talk.sayOnClose(encodeCommand(COMMAND.halt));
  for (const [text, pauseSeconds] of startCommands(settings, lanes)) {
    const [answer] = await Promise.all([
      talk.ask(encodeCommand(text), isAnswer, pauseSeconds),
      sleep(link.clock, pauseSeconds, talk.signal),
    ]);
    const code = answer?.reply.rc;
    if (text.startsWith("p") && typeof code === "number" && code !== 0) {
      link.notice(
        `The headband refused the preset ${text} (code ${code}), so some channels may be missing.`,
      );
    }
  }
  if (isAthena(lanes)) return;
  const keepAlive = (): void => talk.write(encodeCommand(COMMAND.keepAlive));
  void untilAborted(talk.signal).then(every(link.clock, KEEP_ALIVE_SECONDS, keepAlive));
}
