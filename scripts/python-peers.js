// Installs the Python programs that judge us (pylsl, pyxdf and others) into .venv.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const REQUIREMENTS = "test/interop/requirements.txt";
const INSTALLED = ".venv/installed-requirements.txt";
const onWindows = process.platform === "win32";
const python = onWindows ? ".venv/Scripts/python.exe" : ".venv/bin/python";
/** Each bundles the liblsl of its day, which many stimulus programs still use. */
const OLD_PYLSL_VERSIONS = ["1.10.5", "1.13.6", "1.14.0"];

function pipInstall(...args) {
  execFileSync(python, ["-m", "pip", "install", "--quiet", ...args], { stdio: "inherit" });
}

const wanted = readFileSync(REQUIREMENTS, "utf8");
if (!existsSync(INSTALLED) || readFileSync(INSTALLED, "utf8") !== wanted) {
  console.error("Installing the Python test peers into .venv");
  execFileSync(onWindows ? "python" : "python3", ["-m", "venv", ".venv"], { stdio: "inherit" });
  pipInstall("-r", REQUIREMENTS);
  writeFileSync(INSTALLED, wanted);
}

// Their tests need Linux, and not all of them have a library for other systems.
for (const version of process.platform === "linux" ? OLD_PYLSL_VERSIONS : []) {
  const folder = `.venv/pylsl-${version}`;
  if (!existsSync(folder)) pipInstall("--no-deps", "--target", folder, `pylsl==${version}`);
}

// Only their parsers are used. Their other dependencies are Bluetooth stacks and plotting libraries.
const BLE_PARSERS = [
  "muselsl==2.5.3",
  "polar-python==1.1.1",
  "bitstring==4.4.0",
  "bitarray==3.13.0",
];
if (!existsSync(".venv/ble-parsers"))
  pipInstall("--no-deps", "--target", ".venv/ble-parsers", ...BLE_PARSERS);
