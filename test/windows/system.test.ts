import { X509Certificate } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { NODE_EXE, windowsPath } from "../../scripts/wine.js";
import { emulatorForTest } from "../support/bridges.js";
import { scratchPath } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { newDrive, runOnWindows, startInWine, startWindowsCli } from "./wine.js";

test("Cortex is trusted once its root is in Windows' certificate store, and not before", async () => {
  const { url, ca } = (await emulatorForTest("emotiv")).bridgeSettings;
  const root = new X509Certificate(readFileSync(ca as string)).raw.toString("hex");
  const body = `
    const { openSocket } = await load("bridges/devices/emotiv/socket.js");
    const connect = () => openSocket({ url: "${url}" }, new AbortController().signal).then(
      (socket) => (socket.terminate(), "connected"),
      (error) => error.message,
    );
    const before = await connect();
    const crypt32 = require("koffi").load("crypt32.dll");
    const [SYSTEM_STORE, LOCAL_MACHINE, X509, ALWAYS, COMMIT] = [10, 0x20000, 1, 4, 3];
    const store = crypt32.func("void *CertOpenStore(uintptr_t, uint32, void *, uint32, str16)")(
      SYSTEM_STORE, 0, null, LOCAL_MACHINE, "ROOT");
    const [root, added] = [Buffer.from("${root}", "hex"), new BigUint64Array(1)];
    crypt32.func("int CertAddEncodedCertificateToStore(void *, uint32, void *, uint32, uint32, void *)")(
      store, X509, root, root.length, ALWAYS, added);
    const control = crypt32.func("int CertControlStore(void *, uint32, uint32, void *)");
    control(store, 0, COMMIT, null);
    const after = await connect();
    crypt32.func("int CertDeleteCertificateFromStore(void *)")(added[0]);
    control(store, 0, COMMIT, null);
    return { before, after };`;
  expect(await runOnWindows(body, { SSL_CERT_FILE: undefined })).toEqual({
    before: expect.stringContaining("not known to this computer"),
    after: "connected",
  });
});

test("the system is asked to stay awake until the last recording ends", async () => {
  const states = await runOnWindows(`
    const { keepAwake } = await load("recorder/keep-awake.js");
    const set = require("koffi").load("kernel32.dll").func("uint32 SetThreadExecutionState(uint32)");
    const isAwake = (state = set(0x80000000)) => (set(state | 0x80000000), (state & 1) === 1);
    set(0x80000000);
    const locks = [await keepAwake(console.error), await keepAwake(console.error)];
    return [isAwake(), ...[0, 0, 1].map((at) => (locks[at].release(), isAwake()))];`);
  expect(states).toEqual([true, true, true, false]);
});

test("the dashboard takes a drive's root, and the browser gets its whole address", async () => {
  const [browser, opened] = [scratchPath("browser.cjs"), scratchPath("opened")];
  const note = `require("fs").writeFileSync(${JSON.stringify(windowsPath(opened))}, process.argv[2]);`;
  writeFileSync(browser, note);
  const key = "HKCR\\http\\shell\\open";
  const command = `"${windowsPath(NODE_EXE)}" "${windowsPath(browser)}" "%1"`;
  await startInWine("reg", ["delete", key, "/f"]).ended;
  await startInWine("reg", ["add", `${key}\\command`, "/ve", "/d", command, "/f"]).ended;

  newDrive("t");
  const dashboard = startWindowsCli(["ui", "T:\\", "--port", "0", "--token", "--open"]);
  const [, url] = await dashboard.printed(/Open (\S+\?token=\S+)\n/);
  expect(await until(() => existsSync(opened) && readFileSync(opened, "utf8"))).toBe(url);
});
