import type { Command } from "commander";
import { tryDevices, type Finding } from "../../../kits/try-devices.js";
import { describeForbidden, listSerialPorts } from "../../../bridges/links/serial-port.js";
import { UserError } from "../../../core/errors.js";
import { diagnoseLsl } from "../../../core/lsl/diagnose.js";
import { confineToLoopback } from "../../../core/lsl/loopback.js";
import { CLI_PATH, addKitOptions, kitFrom, type KitFlags } from "../kit-options.js";
import { addExamples, jsonOption } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, printable } from "../output.js";
import { stopSignal } from "../stopping.js";

const TRY_SECONDS = 20;

/** Having no port is no fault: a device that needs one says so itself. */
async function serialPorts(): Promise<Finding> {
  const step = "Serial ports";
  try {
    const ports = await listSerialPorts();
    if (ports.length === 0) {
      const remedy = "Pair a Bluetooth device, or plug in a USB one, to get its port.";
      return { step, ok: true, detail: "none", remedy };
    }
    const detail = ports
      .map(({ path, description }) => (description ? `${path} (${description})` : path))
      .join(", ");
    const forbidden = ports.filter(({ isForbidden }) => isForbidden).map(({ path }) => path);
    if (forbidden.length === 0) return { step, ok: true, detail };
    return { step, ok: true, detail, remedy: describeForbidden(forbidden.join(", ")) };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { step, ok: true, detail: error.message };
  }
}

function findingText({ step, ok, detail, remedy }: Finding): string {
  return (
    printable(`${ok ? "ok  " : "FAIL"}  ${step}: ${detail}`) +
    (remedy ? `\n      ${printable(remedy)}` : "")
  );
}

async function run(
  source: string | undefined,
  flags: KitFlags & { json?: boolean },
): Promise<void> {
  const kit = source === undefined ? undefined : await kitFrom(source, flags);
  const confinement = flags.emulate ? confineToLoopback() : undefined;
  try {
    const findings = [
      await serialPorts(),
      ...(await diagnoseLsl({ backend: flags.lsl, configPath: confinement?.configPath })),
    ];
    if (kit) {
      note(`Trying each device for up to ${flags.timeout} s.`);
      const launcher = { cliPath: CLI_PATH, env: confinement?.env };
      const context = {
        launcher,
        backend: flags.lsl,
        emulation: confinement && {},
        onNotice: note,
      };
      findings.push(
        ...(await tryDevices(kit, {
          context,
          timeoutSeconds: flags.timeout,
          signal: stopSignal(),
        })),
      );
    }
    const ok = findings.every((finding) => finding.ok);
    if (flags.json) printJson({ ok, findings });
    else print(findings.map(findingText).join("\n"));
    if (!ok) process.exitCode = EXIT_CHECK_FAILED;
  } finally {
    confinement?.dispose();
  }
}

export function define(command: Command): void {
  addKitOptions(command, TRY_SECONDS)
    .argument("[kit]", "also try each device of this kit")
    .addOption(jsonOption())
    .action(run);
  addExamples(command, "doctor", "doctor my-kit.yaml");
}
