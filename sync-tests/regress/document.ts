// Fixtures, baselines and the lines of a history are JSON documents that name their format.
import { writeFile } from "node:fs/promises";
import { z, type ZodType } from "zod";
import { UserError } from "../../core/errors.js";
import { writeWhole } from "../../core/output-files.js";
import { readTextFile } from "../../core/text/decode.js";
import { parseJson } from "../../core/text/json.js";

export interface DocumentKind<Body> {
  name: string;
  version: number;
  body: ZodType<Body>;
  /** What to do about a damaged one. */
  remedy: string;
}

const envelope = z.looseObject({ format: z.string(), version: z.int() });

export function withFormat<Body>({ name, version }: DocumentKind<Body>, body: Body): object {
  return { format: `driftlock-${name}`, version, ...body };
}

export function parseDocument<Body>(kind: DocumentKind<Body>, text: string, place: string): Body {
  const refusal = (cause: string) =>
    new UserError(`${place} is not a driftlock ${kind.name}: ${cause}. ${kind.remedy}`);
  const json = parseJson(text, (cause) => refusal(`its JSON is damaged (${cause})`));
  const { format, version = 0, ...rest } = envelope.safeParse(json).data ?? {};
  if (format !== `driftlock-${kind.name}`) throw refusal("it does not name that format");
  if (version > kind.version) {
    throw new UserError(
      `${place} has format version ${version}, and this driftlock reads version ${kind.version}. Update driftlock.`,
    );
  }
  const parsed = kind.body.safeParse(rest);
  if (parsed.success) return parsed.data;
  const { path, message } = parsed.error.issues[0]!;
  throw refusal(path.length > 0 ? `"${path.join(".")}" is wrong (${message})` : message);
}

export async function readDocument<Body>(kind: DocumentKind<Body>, path: string): Promise<Body> {
  return parseDocument(kind, await readTextFile(path), path);
}

export async function writeDocument<Body>(
  kind: DocumentKind<Body>,
  path: string,
  body: Body,
): Promise<void> {
  const text = `${JSON.stringify(withFormat(kind, body), null, 2)}\n`;
  await writeWhole(path, { overwrite: true }, (temporaryPath) => writeFile(temporaryPath, text));
}
