import { createHash } from "node:crypto";
import type { FileHandle } from "node:fs/promises";
import { UserError, messageOf } from "../../errors.js";
import { readAt } from "../export/file-access.js";
import type { OpenOptions } from "../open-options.js";
import { decrypt, deriveKey, encrypt } from "./cipher.js";
import { MAX_BLOCK_BYTES, unpack } from "./codecs.js";
import { parseIndex, type ClisIndex, type Variable } from "./index-line.js";

const MAX_HEADER_BYTES = 32 * 1024 * 1024;
const STEP_BYTES = 1024 * 1024;

/** A CLIS file whose checksum and password have been checked. */
export interface Container {
  variables: readonly Variable[];
  information: Buffer;
  /** LSLRec cut the header short, so the information is partial and there is no checksum to go by. */
  isHeaderCut: boolean;
  /** A variable's bytes, block by block. */
  unpacked(variable: Variable): AsyncGenerator<Buffer>;
}

interface Header extends ClisIndex {
  passwordCheck: Buffer;
  information: Buffer;
  isCut: boolean;
  checksum?: string;
  /** The header's share of what the checksum covers. */
  summed: Buffer;
}

const total = (sizes: readonly number[]) => sizes.reduce((sum, size) => sum + size, 0);
const storedBytes = (variables: readonly Variable[]) =>
  total(variables.flatMap(({ blockSizes }) => blockSizes));

async function readHeader(file: FileHandle): Promise<Header> {
  const beginning = await readAt(file, 0, STEP_BYTES);
  if (!beginning.toString("latin1", 0, 4).startsWith("ver=")) {
    throw new UserError(
      'it is not a CLIS file, which would begin with "ver=". Check that it is the right file',
    );
  }
  const indexEnd = beginning.indexOf("\n") + 1;
  const index = parseIndex(beginning.toString("utf8", 0, indexEnd || 200));
  if (index.headerBytes > MAX_HEADER_BYTES) {
    throw new UserError(
      `its header claims ${index.headerBytes} bytes, and the limit is ${MAX_HEADER_BYTES}. Copy the file again`,
    );
  }
  const bytes = await readAt(file, 0, index.headerBytes);
  const lineEnd = bytes.indexOf("\n", indexEnd) + 1 || bytes.length;
  const line = index.hasExtension ? bytes.toString("latin1", indexEnd, lineEnd) : "";
  const extension = /^encrypt=(\d+);checksum=([\da-f]*);/i.exec(line);
  if (index.hasExtension && !extension)
    throw new UserError("its second line is damaged or missing. Copy the file again");
  const checkStart = indexEnd + line.length;
  const checkEnd = checkStart + Number(extension?.[1] ?? 0);
  const end = index.informationBytes === "line" ? lineEnd : checkEnd + index.informationBytes;
  const unsummed = Buffer.from(line.replace(/checksum=\w*/, "checksum="), "latin1");
  return {
    ...index,
    passwordCheck: bytes.subarray(checkStart, checkEnd),
    information: bytes.subarray(checkEnd, end),
    isCut: end > index.headerBytes,
    checksum: extension?.[2]?.toLowerCase(),
    summed: Buffer.concat([bytes.subarray(0, indexEnd), unsummed, bytes.subarray(checkStart, end)]),
  };
}

async function checkWhole(
  file: FileHandle,
  header: Header,
  { onProgress }: OpenOptions,
): Promise<void> {
  const { size } = await file.stat();
  const end = header.headerBytes + storedBytes(header.variables);
  if (size < end)
    throw new UserError(`it is incomplete, with ${size} of its ${end} bytes. Copy the file again`);
  if (!header.checksum || header.isCut) return;
  const hash = createHash("md5");
  for (let position = header.headerBytes; position < end; position += STEP_BYTES) {
    hash.update(await readAt(file, position, Math.min(STEP_BYTES, end - position)));
    onProgress?.(position / end);
  }
  if (hash.update(header.summed).digest("hex") !== header.checksum) {
    throw new UserError(
      "its MD5 checksum does not match, so it was damaged or changed after it was written. Use another copy",
    );
  }
}

async function keyFor(
  { passwordCheck }: Header,
  { password }: OpenOptions,
): Promise<Buffer | undefined> {
  if (passwordCheck.length === 0) return undefined;
  const text = typeof password === "function" ? await password() : password;
  if (!text) throw new UserError("it is encrypted, and needs its password. Set DRIFTLOCK_PASSWORD");
  const key = deriveKey(text);
  if (passwordCheck.equals(encrypt(Buffer.from(text), key))) return key;
  throw new UserError("the password is wrong. Check DRIFTLOCK_PASSWORD, or type it again");
}

export function clisError(path: string, fault: string): UserError {
  return new UserError(`Cannot read ${path}: ${fault}.`);
}

export async function openContainer(
  file: FileHandle,
  path: string,
  options: OpenOptions,
): Promise<Container> {
  const named = (error: unknown): never => {
    throw error instanceof UserError ? clisError(path, error.message.replace(/\.$/, "")) : error;
  };
  const header = await readHeader(file).catch(named);
  await checkWhole(file, header, options).catch(named);
  const key = await keyFor(header, options).catch(named);
  const { variables, compression, isCut } = header;
  const orDamaged = async (part: string, read: () => Buffer | Promise<Buffer>) => {
    try {
      return await read();
    } catch (error) {
      throw clisError(path, `${part} is damaged (${messageOf(error)}). Use another copy`);
    }
  };
  const information = await orDamaged("its information", () =>
    decrypt(header.information, key, isCut),
  );
  return {
    variables,
    information,
    isHeaderCut: isCut,
    async *unpacked(variable) {
      let position =
        header.headerBytes + storedBytes(variables.slice(0, variables.indexOf(variable)));
      for (const size of variable.blockSizes) {
        yield await orDamaged(`a block of ${variable.name}`, async () => {
          if (size > MAX_BLOCK_BYTES) throw new Error(`it claims ${size} bytes`);
          return unpack(decrypt(await readAt(file, position, size), key), compression);
        });
        position += size;
      }
    },
  };
}
