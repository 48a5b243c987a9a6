// The zip file that a bug report needs. The environment, where all credentials live, is not in it.
import { mkdtemp, readdir, rm, writeFile } from "node:fs/promises";
import { availableParallelism, release, tmpdir, totalmem, version } from "node:os";
import { join } from "node:path";
import { zipSync } from "fflate";
import { stringify } from "yaml";
import { encodeFrame, encodeHeader } from "../bridges/runtime/capture-format.js";
import { readCapture } from "../bridges/runtime/capture.js";
import { UserError } from "../core/errors.js";
import type { Finding } from "../core/lsl/diagnose.js";
import { checkSideOutput, writeWhole, type OutputOptions } from "../core/output-files.js";
import { VERSION } from "../core/version.js";
import { KIT_FORMAT_VERSION, type Kit } from "./kit.js";
import { Secrets } from "./secrets.js";

/** GitHub takes an attachment of up to 25 MB. */
const MAX_CAPTURED_BYTES = 20_000_000;

export interface Diagnosis {
  findings: Finding[];
  /** What the devices' processes said meanwhile. */
  notices: string[];
  kit?: Kit;
  isEmulated: boolean;
}

export interface BugReport {
  path: string;
  /** Names inside the zip file. */
  captures: string[];
  /** What the user must know before sharing it. */
  caution: string;
  warnings: string[];
}

function cautionFor(captures: readonly string[]): string {
  const signals =
    captures.length > 0
      ? "Each capture in it contains a few seconds of the participant's signals: share it only with their consent."
      : "It contains no capture, and therefore none of the participant's signals.";
  return `${signals} It also names this computer, its addresses, folders, devices and streams. Passwords and credentials are left out.`;
}

function readme({ captures, caution, warnings }: BugReport): string {
  return [
    "A report made by driftlock doctor.",
    caution,
    "versions.json describes the computer, diagnosis.json is what doctor found, and kit.yaml, if there is one, is the kit as it was tried.",
    ...captures.map((name) => `To replay: driftlock rerun ${name} OUT.xdf`),
    ...warnings,
  ].join("\n\n");
}

function versions(): object {
  return {
    driftlock: VERSION,
    node: process.versions.node,
    system: `${process.platform} ${process.arch}`,
    release: `${release()} (${version()})`,
    processors: availableParallelism(),
    memoryBytes: totalmem(),
    date: new Date().toISOString(),
  };
}

/** Written anew, so that it has the changes of this run and none of the file's comments. */
function asKitFile({ members, processes = [], alsoRecord }: Kit): object {
  return {
    version: KIT_FORMAT_VERSION,
    devices: members.map(({ device, common, settings, latencyMeasured, emulation }) => ({
      device,
      ...common,
      ...settings,
      latencyMeasured,
      emulate: Object.keys(emulation).length > 0 ? emulation : undefined,
    })),
    process: processes.map(({ settings }) => settings),
    alsoRecord,
  };
}

/** The start of a capture, or undefined if the device sent a secret. */
async function shareableCapture(path: string, secrets: Secrets, maxBytes: number) {
  const { options, frames } = await readCapture(path);
  const parts = [encodeHeader({ ...options, settings: secrets.hideIn(options.settings) })];
  const sent: Uint8Array[] = [];
  let byteCount = 0;
  for await (const frame of frames) {
    const encoded = encodeFrame(frame);
    if ((byteCount += encoded.length) > maxBytes) break;
    parts.push(encoded);
    if (frame.kind === "bytes") sent.push(frame.bytes);
  }
  return secrets.areIn(Buffer.concat(sent)) ? undefined : Buffer.concat(parts);
}

async function collectCaptures(folder: string, secrets: Secrets) {
  const names = (await readdir(folder, { recursive: true })).filter((name) =>
    name.endsWith(".capture"),
  );
  const files: Record<string, Buffer> = {};
  const warnings: string[] = [];
  for (const [index, name] of names.sort().entries()) {
    const entry = `${index + 1}-${secrets.hideIn(name)}`;
    try {
      const maxBytes = MAX_CAPTURED_BYTES / names.length;
      const bytes = await shareableCapture(join(folder, name), secrets, maxBytes);
      if (bytes) files[`captures/${entry}`] = bytes;
      else warnings.push(`${entry} is left out, because it contains a password or credential.`);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      warnings.push(`${entry} is left out, because its bridge ended before it wrote anything.`);
    }
  }
  return { files, warnings };
}

/** Refuses a path that cannot be written before `diagnose` runs, and packs the captures it leaves. */
export async function writeBugReport(
  path: string,
  output: OutputOptions,
  diagnose: (captureFolder: string) => Promise<Diagnosis>,
): Promise<Diagnosis & { report: BugReport }> {
  if (!/\.zip$/i.test(path))
    throw new UserError(
      `The report is a zip file. Give it a name that ends in .zip, not "${path}".`,
    );
  await checkSideOutput(path, output);
  return writeWhole(path, output, async (temporaryPath) => {
    const folder = await mkdtemp(join(tmpdir(), "driftlock-doctor-"));
    try {
      const diagnosis = await diagnose(folder);
      const { kit, ...found } = diagnosis;
      const secrets = new Secrets(process.env);
      const { files, warnings } = await collectCaptures(folder, secrets);
      const captures = Object.keys(files);
      const report = { path, captures, caution: cautionFor(captures), warnings };
      const texts = {
        "README.txt": readme(report),
        "versions.json": JSON.stringify(versions(), null, 2),
        "diagnosis.json": JSON.stringify(secrets.hideIn(found), null, 2),
        ...(kit && { "kit.yaml": stringify(secrets.hideIn(asKitFile(kit))).trimEnd() }),
      };
      for (const [name, text] of Object.entries(texts)) files[name] = Buffer.from(`${text}\n`);
      await writeFile(temporaryPath, zipSync(files));
      return { ...diagnosis, report };
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  });
}
