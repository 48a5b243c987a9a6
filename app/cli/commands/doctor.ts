import type { Command } from "commander";
import type { Finding } from "../../../core/lsl/diagnose.js";
import { confineToLoopback } from "../../../core/lsl/loopback.js";
import { writeBugReport, type BugReport, type Diagnosis } from "../../../kits/bug-report.js";
import { diagnose } from "../../../kits/diagnosis.js";
import type { Kit } from "../../../kits/kit.js";
import { tryDevices } from "../../../kits/try-devices.js";
import { CLI_PATH, addKitOptions, kitFrom, type KitFlags } from "../kit-options.js";
import { addExamples, forceOption, jsonOption } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, printable, warn } from "../output.js";
import { stopSignal } from "../stopping.js";

interface Flags extends KitFlags {
  bundle?: string;
  force?: boolean;
  json?: boolean;
}

const TRY_SECONDS = 20;

function findingText({ step, ok, isNote, detail, remedy }: Finding): string {
  const mark = !ok ? "FAIL" : isNote ? "note" : "ok  ";
  return printable(`${mark}  ${step}: ${detail}`) + (remedy ? `\n      ${printable(remedy)}` : "");
}

async function examine(
  kit: Kit | undefined,
  flags: Flags,
  capturing?: { captureFolder: string; signal: AbortSignal },
): Promise<Diagnosis> {
  const confinement = flags.emulate ? confineToLoopback() : undefined;
  const notices: string[] = [];
  try {
    const findings = await diagnose({ backend: flags.lsl, configPath: confinement?.configPath });
    if (kit) {
      const further = capturing ? ", and capturing a few seconds of what it sends" : "";
      note(`Trying each device for up to ${flags.timeout} s${further}.`);
      const context = {
        launcher: { cliPath: CLI_PATH, env: confinement?.env },
        backend: flags.lsl,
        emulation: confinement && {},
        onNotice: (text: string) => {
          notices.push(text);
          note(text);
        },
      };
      const trial = { context, timeoutSeconds: flags.timeout };
      findings.push(
        ...(await tryDevices(kit, { ...trial, ...(capturing ?? { signal: stopSignal() }) })),
      );
    }
    return { findings, notices, kit, isEmulated: confinement !== undefined };
  } finally {
    confinement?.dispose();
  }
}

function examineInto(path: string, kit: Kit | undefined, flags: Flags) {
  // Ctrl-C ends the trial, and what there is by then is still packed.
  const signal = stopSignal();
  return writeBugReport(path, { overwrite: flags.force, inputs: kit && [kit.source] }, (folder) =>
    examine(kit, flags, { captureFolder: folder, signal }),
  );
}

async function run(source: string | undefined, flags: Flags): Promise<void> {
  const kit = source === undefined ? undefined : await kitFrom(source, flags);
  const { findings, report }: Diagnosis & { report?: BugReport } =
    flags.bundle === undefined
      ? await examine(kit, flags)
      : await examineInto(flags.bundle, kit, flags);
  const ok = findings.every((finding) => finding.ok);
  if (flags.json) printJson({ ok, findings, bundle: report });
  else print(findings.map(findingText).join("\n"));
  if (report) {
    for (const text of report.warnings) warn(text);
    (flags.json ? note : print)(`Wrote ${printable(report.path)}. ${report.caution}`);
  }
  if (!ok) process.exitCode = EXIT_CHECK_FAILED;
}

export function define(command: Command): void {
  addKitOptions(command, TRY_SECONDS)
    .argument("[kit]", "also try each device of this kit")
    .option(
      "--bundle <out.zip>",
      "write a bug report, with a few seconds of the participant's signals from each device",
    )
    .addOption(forceOption())
    .addOption(jsonOption())
    .action(run);
  addExamples(command, "doctor", "doctor my-kit.yaml", "doctor my-kit.yaml --bundle report.zip");
}
