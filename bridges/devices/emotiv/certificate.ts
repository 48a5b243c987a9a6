import { generateKeyPair } from "node:crypto";
import { promisify } from "node:util";

const DAY_MS = 24 * 60 * 60 * 1000;

/** A new key and a self-signed certificate for loopback, both as PEM. */
export async function makeCertificate(): Promise<{ key: string; cert: string }> {
  // Node's own generator is native, so it does not hold up other emulators in this process.
  const [{ default: forge }, { publicKey, privateKey }] = await Promise.all([
    import("node-forge"),
    promisify(generateKeyPair)("rsa", {
      modulusLength: 2048,
      publicKeyEncoding: { type: "spki", format: "pem" },
      privateKeyEncoding: { type: "pkcs1", format: "pem" },
    }),
  ]);
  const certificate = forge.pki.createCertificate();
  const subject = [{ name: "commonName", value: "driftlock Cortex emulator" }];
  certificate.publicKey = forge.pki.publicKeyFromPem(publicKey);
  certificate.serialNumber = "01";
  certificate.validity.notBefore = new Date(Date.now() - DAY_MS);
  certificate.validity.notAfter = new Date(Date.now() + 365 * DAY_MS);
  certificate.setSubject(subject);
  certificate.setIssuer(subject);
  certificate.setExtensions([
    { name: "basicConstraints", cA: true },
    {
      name: "subjectAltName",
      altNames: [
        { type: 2, value: "localhost" },
        { type: 7, ip: "127.0.0.1" },
      ],
    },
  ]);
  certificate.sign(forge.pki.privateKeyFromPem(privateKey), forge.md.sha256.create());
  return { key: privateKey, cert: forge.pki.certificateToPem(certificate) };
}
