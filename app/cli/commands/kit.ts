import type { Command } from "commander";
import { readKitText } from "../../../kits/kit-file.js";
import type { MemberStatus } from "../../../kits/running-member.js";
import { kitSchema } from "../../../kits/schema.js";
import { every, hostClock, sleep, untilAborted } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { inputFormatOf } from "../../../core/formats/formats.js";
import { serveRemoteControl } from "../../../recorder/control/remote.js";
import { isComplete } from "../../../recorder/outcome.js";
import { planOutput } from "../../../recorder/storage/output.js";
import type { RecordingSummary } from "../../../recorder/types.js";
import { Rig } from "../../../kits/rig.js";
import { addControlOptions, controlPortsOf, type ControlFlags } from "../control-options.js";
import { deviceTable } from "../device-table.js";
import { CLI_PATH, addKitOptions, kitFrom, type KitFlags } from "../kit-options.js";
import { LiveDisplay } from "../live-display.js";
import { addExamples, jsonOption, positiveNumber } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, warn } from "../output.js";
import { noticeLine, recordingSummaryText } from "../recorder-display.js";
import { rigStatusText } from "../rig-display.js";
import { stopSignal } from "../stopping.js";

interface Flags extends KitFlags, ControlFlags {
  root?: string;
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
  const markers = { listen: controlPortsOf(flags).markers };
  if (path !== undefined)
    return rig.record({ path, durationSeconds, waitSeconds, markers, signal });
  if (durationSeconds) await rig.kit.untilStreaming(waitSeconds, signal);
  await sleep(hostClock, durationSeconds ?? Infinity, signal);
  return undefined;
}

/** Records whenever it is told to, until it is interrupted. */
async function obeyRemote(
  rig: Rig,
  flags: Flags,
  display: LiveDisplay,
  signal: AbortSignal,
): Promise<RecordingSummary[]> {
  const ports = controlPortsOf(flags);
  const recordings: RecordingSummary[] = [];
  const series = await rig.series({
    naming: { root: flags.root ?? "." },
    durationSeconds: flags.duration,
    waitSeconds: flags.timeout,
    markers: { listen: ports.markers },
    signal,
    onFinished(summary) {
      recordings.push(summary);
      display.note(summary.failure ?? recordingSummaryText(summary));
    },
  });
  const listener = await serveRemoteControl(series, ports.remote!, (notice) =>
    display.note(noticeLine(notice)),
  );
  display.note(`Remote control on ${flags.bind}:${listener.port}. Waiting for "start".`);
  await untilAborted(signal);
  listener.close();
  await series.stop();
  return recordings;
}

function checkControlFlags(flags: Flags): void {
  const { remote, markers } = controlPortsOf(flags);
  if (remote && flags.record !== undefined)
    throw new UserError(
      "With --remote, the remote commands set the file names. Leave out --record, and give their folder with --root.",
    );
  if (!remote && flags.root !== undefined)
    throw new UserError(
      "--root is the folder for --remote. Add --remote, or name a file with --record.",
    );
  if (markers && !remote && flags.record === undefined)
    throw new UserError("Markers can only be stored in a recording. Add --record or --remote.");
}

async function printKit(source: string, flags: Flags): Promise<void> {
  if (flags.set) {
    await kitFrom(source, flags);
    warn("--print shows the kit without the changes of --set. Make them in your copy of the file.");
  }
  print((await readKitText(source)).trimEnd());
}

async function run(source: string | undefined, flags: Flags): Promise<void> {
  if (flags.schema) return printJson(await kitSchema());
  if (source === undefined)
    throw new UserError("Name a kit: heavyweight, lightweight or a kit file.");
  if (flags.print) return printKit(source, flags);
  checkControlFlags(flags);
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
    const recordings =
      flags.remote === undefined ? undefined : await obeyRemote(rig, flags, display, signal);
    const recording = recordings ? undefined : await keepRunning(rig, flags, signal);
    const { members } = rig.status();
    display.clear();
    if (flags.json) printJson({ devices: members, recording, recordings });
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
    if (dead.length > 0 || !(recordings ?? (recording ? [recording] : [])).every(isComplete))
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
  addControlOptions(addKitOptions(command))
    .argument("[kit]", "heavyweight, lightweight or a kit file")
    .option("--record <out>", "record all of the kit's streams; the extension sets the format")
    .option(
      "--duration <seconds>",
      "stop this long after all devices have started streaming",
      positiveNumber,
    )
    .option(
      "--root <folder>",
      "with --remote: the study's folder, outside which remote commands cannot write",
    )
    .option("--print", "print the kit, as a starting point for your own file")
    .option("--schema", "print the JSON Schema of kit files")
    .addOption(jsonOption())
    .action(run);
  addExamples(
    command,
    "kit lightweight --emulate --record trial.xdf --duration 60",
    "kit heavyweight --set shimmer.port=COM5 --record p01.xdf",
    "kit my-kit.yaml --remote --markers --root my-study",
  );
}
