import { InvalidArgumentError, type Command } from "commander";
import { UserError } from "../../core/errors.js";
import type { LslBackend } from "../../core/lsl/transport.js";
import {
  DEFAULT_CONTROL_PORT,
  readLabRecorderConfig,
} from "../../recorder/control/labrecorder-config.js";
import {
  LABEL_NAMES,
  checkLabels,
  type Labels,
  type Naming,
} from "../../recorder/control/paths.js";
import type { ControllerOptions } from "../../recorder/control/controller.js";
import { DEFAULT_MARKER_PORT } from "../../recorder/markers/ports.js";
import { DEFAULT_WAIT_SECONDS } from "../../recorder/recorder.js";
import { isEmpty, selectorsOf } from "../../recorder/streams/selection.js";
import { jsonOption, lslOption, positiveNumber, wholeNumber } from "./options.js";
import { warn } from "./output.js";
import { portNumber } from "./port-option.js";

export interface RecordFlags extends Labels {
  stream?: string[];
  query?: string[];
  uid?: string[];
  all?: boolean;
  duration?: number;
  timeout: number;
  split?: number;
  watchdog?: number | true;
  markers?: number | true;
  markerStream?: string[];
  register?: string[];
  markerControl?: boolean;
  description?: string;
  note?: [string, string][];
  byChannel?: [string, string][];
  config?: string;
  root?: string;
  template?: string;
  remote?: number | boolean;
  autoStart?: boolean;
  bind?: string;
  encrypt?: boolean;
  testDisk?: boolean;
  lsl: LslBackend;
  json?: boolean;
}

export interface RecordPlan {
  settings: Omit<ControllerOptions, "transport">;
  /** Undefined without remote control. */
  control?: { host?: string; port: number };
  startsAtOnce: boolean;
}

const DEFAULT_WATCHDOG = 3;

function perStream(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, name, value] = /^(.+?)=(.+)$/s.exec(text) ?? [];
  if (!name || !value)
    throw new InvalidArgumentError("Give a stream's name, then = and the value.");
  return [...earlier, [name, value]];
}

export function addRecordOptions(command: Command): void {
  command
    .optionsGroup("Streams:")
    .option("--stream <name...>", 'streams that are required: a name, or "name (host)"')
    .option("--query <xpath...>", "every stream that matches, such as \"type='EEG'\"")
    .option("--uid <uid...>", "a stream, by the uid that `streams --json` shows")
    .option("--all", "every stream, also those that appear later")
    .option("--note <name=text>", "a note for a stream's header", perStream)
    .option(
      "--by-channel <name=n>",
      "reorder a stream that sends chunks of n samples channel by channel",
      perStream,
    )
    .addOption(lslOption())
    .optionsGroup("Time:")
    .option("--duration <seconds>", "stop this long after all streams connect", positiveNumber)
    .option(
      "--timeout <seconds>",
      "how long a stream may take to appear",
      positiveNumber,
      DEFAULT_WAIT_SECONDS,
    )
    .option("--split <seconds>", "start a new file at this interval", positiveNumber)
    .option(
      "--watchdog [t]",
      `stop when a signal is lost, or sends nothing for max(3, t / rate) s (t: ${DEFAULT_WATCHDOG})`,
      wholeNumber,
    )
    .optionsGroup("Markers:")
    .option(
      "--markers [port]",
      `receive markers over TCP and UDP (port: ${DEFAULT_MARKER_PORT})`,
      portNumber,
    )
    .option("--marker-stream <name...>", "receive markers from these LSL streams")
    .option(
      "--register <text...>",
      "marker texts that get the flags 4, 8, 16… in LSLRec's marker column",
    )
    .option("--marker-control", "wait for __start, and stop at __stop")
    .optionsGroup("Naming, instead of OUT:")
    .option("--config <file>", "a LabRecorder .cfg file")
    .option("--root <folder>", "the study's folder; remote commands cannot write outside it")
    .option(
      "--template <path>",
      "the file name, with the placeholders %p %s %b %a %m %r %n (default: BIDS-style names)",
    );
  for (const [index, name] of LABEL_NAMES.entries())
    command.option(`--${name} <label>`, `the ${name} in the file name (%${"psbamr"[index]})`);
  command
    .optionsGroup("Other:")
    .option(
      "--remote [port]",
      `accept LabRecorder's remote commands (port: ${DEFAULT_CONTROL_PORT})`,
      portNumber,
    )
    .option("--no-remote", "keep remote control off, whatever the .cfg file says")
    .option("--auto-start", "with remote control and no OUT, do not wait for `start`")
    .option(
      "--bind <address>",
      "the address on which the marker and control ports listen (default: 127.0.0.1)",
    )
    .option("--description <text>", "a description of the recording")
    .option(
      "--encrypt",
      "protect a CLIS file with a password, from DRIFTLOCK_PASSWORD or a prompt (weak encryption)",
    )
    .option("--test-disk", "only test whether the disk is fast enough for the chosen streams")
    .addOption(jsonOption());
}

function namingOf(out: string | undefined, flags: RecordFlags, configured: Naming = {}): Naming {
  const keys = ["root", "template", ...LABEL_NAMES] as const;
  const given = keys.filter((key) => flags[key] !== undefined);
  const clash = given.find((key) => key !== "root");
  if (out !== undefined && clash) {
    throw new UserError(`--${clash} names the file, and so does "${out}". Use only one of them.`);
  }
  if (
    out === undefined &&
    given.length === 0 &&
    !flags.config &&
    (flags.remote ?? false) === false
  ) {
    throw new UserError(
      "No output file was given. Give one, as in: driftlock record session.xdf --all.",
    );
  }
  checkLabels(flags);
  return {
    ...configured,
    ...Object.fromEntries(given.map((key) => [key, flags[key]])),
    literalPath: out,
  };
}

function chunkSizes(pairs: [string, string][] = []): Map<string, number> {
  const unfit = pairs.find(([, size]) => !/^[1-9]\d*$/.test(size));
  if (unfit)
    throw new UserError(`--by-channel ${unfit.join("=")} needs a whole number of samples.`);
  return new Map(pairs.map(([name, size]) => [name, Number(size)]));
}

function orDefault(value: number | true | undefined, usual: number): number | undefined {
  return value === true ? usual : value;
}

/** Flags win over the configuration file. */
export async function planRecording(
  out: string | undefined,
  flags: RecordFlags,
): Promise<RecordPlan> {
  const config = flags.config ? await readLabRecorderConfig(flags.config) : undefined;
  config?.warnings.forEach((text) => warn(text));
  const host = flags.bind;
  const controlPort =
    flags.remote === false
      ? undefined
      : (orDefault(flags.remote, DEFAULT_CONTROL_PORT) ?? config?.controlPort);
  const needsPort = !flags.markerStream && (flags.register ?? flags.markerControl);
  const markerPort = orDefault(
    flags.markers ?? (needsPort ? true : undefined),
    DEFAULT_MARKER_PORT,
  );
  const selection = { names: flags.stream, queries: flags.query, uids: flags.uid, all: flags.all };
  const names = [...(flags.stream ?? []), ...(flags.markerStream ?? [])];
  // With LabRecorder's file or commands, no choice means every stream, as it does there.
  const isLikeLabRecorder = config !== undefined || controlPort !== undefined;
  if (!isLikeLabRecorder || !isEmpty(selection)) selectorsOf({ ...selection, names });
  if (isLikeLabRecorder && flags.testDisk) selection.all ||= isEmpty(selection);
  return {
    settings: {
      naming: namingOf(out, flags, config?.naming),
      requiredNames: config?.requiredStreams,
      selection,
      recordsAllByDefault: isLikeLabRecorder,
      keepsWaiting: controlPort !== undefined,
      durationSeconds: flags.duration,
      waitSeconds: flags.timeout,
      splitSeconds: flags.split,
      watchdog: orDefault(flags.watchdog, DEFAULT_WATCHDOG),
      markers: {
        listen: markerPort === undefined ? undefined : { host, port: markerPort },
        streams: flags.markerStream,
        registered: flags.register,
        control: flags.markerControl,
      },
      description: flags.description,
      notes: new Map(flags.note),
      byChannel: chunkSizes(flags.byChannel),
    },
    control: controlPort === undefined ? undefined : { host, port: controlPort },
    startsAtOnce:
      controlPort === undefined || out !== undefined || !!(flags.autoStart ?? config?.autoStart),
  };
}
