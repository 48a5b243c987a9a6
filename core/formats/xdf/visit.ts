import { UserError } from "../../errors.js";
import type { OnProgress } from "../../progress.js";
import { otherKindOf } from "../file-kinds.js";
import { SIGNATURE } from "./layout.js";
import { XdfParser, type XdfVisitor } from "./parser.js";
import type { SourceFile } from "./source.js";
import { FileWindow } from "./window.js";

function notXdfError(path: string, firstBytes: Buffer): UserError {
  if (firstBytes.length === 0) {
    return new UserError(`${path} is empty, so it is not an XDF file. Look for another copy.`);
  }
  const start = firstBytes.toString("latin1", 0, 256);
  const isText = /^(\xff\xfe|\xfe\xff|[\t\r\n -\xff]+$)/.test(start);
  const kind = otherKindOf(start) ?? (isText ? "text, such as CSV" : undefined);
  return new UserError(
    `${path} is not an XDF file: it does not begin with ` +
      `"XDF:".${kind ? ` It seems to be ${kind}.` : ""} Check the file and its extension.`,
  );
}

/** One pass through a file. It pauses after each window, for the caller to pass on what it saw. */
export async function* visitInSteps(
  file: SourceFile,
  visitor: XdfVisitor,
  onProgress?: OnProgress,
): AsyncGenerator<void> {
  const source = file.start();
  try {
    const window = new FileWindow(source);
    await window.fill(SIGNATURE.length);
    const first = window.bytes.subarray(0, window.end);
    if (!SIGNATURE.equals(first.subarray(0, SIGNATURE.length))) throw notXdfError(file.path, first);
    window.at = SIGNATURE.length;
    const parser = new XdfParser(window, visitor);
    for (let wantedBytes = parser.parse(); wantedBytes > 0; wantedBytes = parser.parse()) {
      onProgress?.(source.fractionDone());
      yield;
      await window.fill(wantedBytes);
    }
    if (source.fault) {
      const reason = `its gzip compression is damaged, so values may be wrong too: ${source.fault}`;
      visitor.onDamage?.({ fromByte: window.position, byteCount: 0, reason, isAtEnd: true });
    }
    onProgress?.(1);
    yield;
  } finally {
    source.dispose?.();
  }
}

export async function visit(
  file: SourceFile,
  visitor: XdfVisitor,
  onProgress?: OnProgress,
): Promise<void> {
  const steps = visitInSteps(file, visitor, onProgress);
  while (!(await steps.next()).done);
}
