// Emotiv's installer adds its root certificate to the system's store, which Node does not read.
import { execFile } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const LINUX_STORES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];
const KEYCHAIN_TIMEOUT_MS = 10_000;

/** The certificates in a PEM file, however an editor saved it, or in a DER file as Windows exports. */
export function certificatesIn(bytes: Buffer): string[] {
  // PEM is ASCII, so dropping the zeros reads UTF-16 too.
  const text = bytes.toString("latin1").replaceAll("\0", "").replace(/\r\n?/g, "\n");
  return (text.match(PEM_CERTIFICATE) ?? [bytes]).flatMap((each) => {
    try {
      return [new X509Certificate(each).toString()];
    } catch {
      return [];
    }
  });
}

async function windowsStore(): Promise<Buffer[]> {
  const { default: koffi } = await import("koffi");
  const crypt32 = koffi.load("crypt32.dll");
  const open = crypt32.func("void* __stdcall CertOpenSystemStoreW(void*, str16)");
  const next = crypt32.func("void* __stdcall CertEnumCertificatesInStore(void*, void*)");
  const close = crypt32.func("int __stdcall CertCloseStore(void*, uint32)");
  const contextStart = koffi.struct({ encoding: "uint32", bytes: "void*", size: "uint32" });
  const store: unknown = open(null, "ROOT");
  if (!store) return [];
  const found: Buffer[] = [];
  for (let at: unknown = next(store, null); at; at = next(store, at)) {
    const { bytes, size } = koffi.decode(at, contextStart) as { bytes: unknown; size: number };
    found.push(Buffer.from(koffi.decode(bytes, "uint8", size) as Uint8Array));
  }
  close(store, 0);
  return found;
}

async function keychain(): Promise<Buffer[]> {
  const args = ["find-certificate", "-a", "-p", "-c", "Emotiv"];
  const options = { encoding: "buffer", timeout: KEYCHAIN_TIMEOUT_MS } as const;
  return [(await promisify(execFile)("/usr/bin/security", args, options)).stdout];
}

async function launcherFiles(): Promise<string[]> {
  const programs = process.platform === "darwin" ? "/Applications" : process.env.ProgramFiles;
  const folder = join(programs ?? "/opt", "EmotivApps");
  const names = await readdir(folder, { recursive: true }).catch(() => []);
  return names
    .filter((name) => /root.*\.(pem|crt|cer)$/i.test(name))
    .map((name) => join(folder, name));
}

/** The roots that this computer trusts, and any in the Launcher's folder. A place that cannot be read has none. */
export async function systemRoots(): Promise<string[]> {
  const { platform, env } = process;
  const stores = env.SSL_CERT_FILE ? [env.SSL_CERT_FILE] : platform === "linux" ? LINUX_STORES : [];
  const readings = await Promise.allSettled([
    ...[...stores, ...(await launcherFiles())].map(async (path) => [await readFile(path)]),
    ...(platform === "win32" ? [windowsStore()] : platform === "darwin" ? [keychain()] : []),
  ]);
  return readings.flatMap((each) =>
    each.status === "fulfilled" ? each.value.flatMap(certificatesIn) : [],
  );
}
