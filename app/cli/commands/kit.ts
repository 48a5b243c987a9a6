import type { Command } from "commander";
import { readKitText } from "../../../kits/kit-file.js";
import type { MemberStatus } from "../../../kits/running-member.js";
import { kitSchema } from "../../../kits/schema.js";
import { every, hostClock, sleep } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { inputFormatOf } from "../../../core/formats/formats.js";
import { isComplete } from "../../../recorder/outcome.js";
import { planOutput } from "../../../recorder/storage/output.js";
import type { RecordingSummary } from "../../../recorder/types.js";
import { Rig } from "../../../kits/rig.js";
import { deviceTable } from "../device-table.js";
import { CLI_PATH, addKitOptions, kitFrom, type KitFlags } from "../kit-options.js";
import { LiveDisplay } from "../live-display.js";
import { addExamples, jsonOption, positiveNumber } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, warn } from "../output.js";
import { recordingSummaryText } from "../recorder-display.js";
import { rigStatusText } from "../rig-display.js";
import { stopSignal } from "../stopping.js";

interface Flags extends KitFlags {
  record?: string;
  duration?: number;
  print?: boolean;
  schema?: boolean;
  json?: boolean;
}

const STATUS_EVERY_SECONDS = 0.25;

function hasDied({ state, bridge }: MemberStatus): boolean {
  const hasStreamed = (bridge?.streams.length ?? 0) > 0;
  return hasStreamed && state !== "streaming" && state !== "finished";
}

async function keepRunning(
  rig: Rig,
  flags: Flags,
  signal: AbortSignal,
): Promise<RecordingSummary | undefined> {
  const { record: path, duration: durationSeconds, timeout: waitSeconds } = flags;
  if (path !== undefined) return rig.record({ path, durationSeconds, waitSeconds, signal });
  if (durationSeconds) await rig.kit.untilStreaming(waitSeconds, signal);
  await sleep(hostClock, durationSeconds ?? Infinity, signal);
  return undefined;
}

async function run(source: string | undefined, flags: Flags): Promise<void> {
  if (flags.schema) return printJson(await kitSchema());
  if (source === undefined)
    throw new UserError("Name a kit: heavyweight, lightweight or a kit file.");
  if (flags.print) return print((await readKitText(source)).trimEnd());
  const kit = await kitFrom(source, flags);
  if (flags.record !== undefined) await planOutput({ path: flags.record });
  const signal = stopSignal();
  const display = new LiveDisplay(1);
  const rig = await Rig.start(kit, {
    launcher: { cliPath: CLI_PATH },
    backend: flags.lsl,
    emulation: flags.emulate ? {} : undefined,
    onNotice: (message) => display.note(message),
  });
  const stopShowing = every(hostClock, STATUS_EVERY_SECONDS, () =>
    display.show(rigStatusText(rig.status(), flags.duration)),
  );
  try {
    const recording = await keepRunning(rig, flags, signal);
    const { members } = rig.status();
    display.clear();
    if (flags.json) printJson({ devices: members, recording });
    else
      print(
        [deviceTable(members), ...(recording ? [recordingSummaryText(recording)] : [])].join(
          "\n\n",
        ),
      );
    const [saved] = recording?.paths ?? [];
    if (saved !== undefined && inputFormatOf(saved))
      note(`\nTo check its quality, run: driftlock report "${saved}"`);
    const dead = members.filter(hasDied);
    for (const { label, problem } of dead)
      warn(`${label} was not streaming at the end. ${problem ?? ""}`.trimEnd());
    if (dead.length > 0 || (recording && !isComplete(recording)))
      process.exitCode = EXIT_CHECK_FAILED;
    if (flags.record !== undefined && !recording)
      throw new UserError(
        "Nothing was recorded: the kit was stopped before all its devices streamed.",
      );
  } finally {
    stopShowing();
    display.clear();
    await rig.stop();
  }
}

export function define(command: Command): void {
  addKitOptions(command)
    .argument("[kit]", "heavyweight, lightweight or a kit file")
    .option("--record <out>", "record all of the kit's streams; the extension picks the format")
    .option("--duration <seconds>", "stop this long after all devices stream", positiveNumber)
    .option("--print", "print the kit, as a start for a file of your own")
    .option("--schema", "print the JSON Schema of kit files")
    .addOption(jsonOption())
    .action(run);
  addExamples(
    command,
    "kit lightweight --emulate --record trial.xdf --duration 60",
    "kit heavyweight --set shimmer.port=COM5 --record p01.xdf",
  );
}
