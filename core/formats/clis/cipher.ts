import { createCipheriv, createDecipheriv, pbkdf2Sync } from "node:crypto";

// The format fixes all of this, the zero salt and the zero IV too. It is why its encryption is weak.
const SALT = Buffer.alloc(8);
const IV = Buffer.alloc(16);
const ROUNDS = 10_000;
const CIPHER_BLOCK_BYTES = 16;

export function deriveKey(password: string): Buffer {
  return pbkdf2Sync(password, SALT, ROUNDS, CIPHER_BLOCK_BYTES, "sha1");
}

/** With no key, the bytes stay as they are. */
export function encrypt(bytes: Uint8Array, key: Buffer | undefined): Uint8Array {
  if (!key) return bytes;
  const cipher = createCipheriv("aes-128-cbc", key, IV);
  return Buffer.concat([cipher.update(bytes), cipher.final()]);
}

/** Of bytes that were cut short, it gives what the whole cipher blocks hold. */
export function decrypt(bytes: Buffer, key: Buffer | undefined, isCut = false): Buffer {
  if (!key) return bytes;
  const decipher = createDecipheriv("aes-128-cbc", key, IV).setAutoPadding(!isCut);
  const plain = decipher.update(bytes);
  return isCut ? plain : Buffer.concat([plain, decipher.final()]);
}
