// Installs the Python programs that judge us (pylsl, pyxdf and others) into .venv.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const REQUIREMENTS = "test/interop/requirements.txt";
const INSTALLED = ".venv/installed-requirements.txt";
const onWindows = process.platform === "win32";

const wanted = readFileSync(REQUIREMENTS, "utf8");
if (!existsSync(INSTALLED) || readFileSync(INSTALLED, "utf8") !== wanted) {
  console.error("Installing the Python test peers into .venv");
  execFileSync(onWindows ? "python" : "python3", ["-m", "venv", ".venv"], { stdio: "inherit" });
  const python = onWindows ? ".venv/Scripts/python.exe" : ".venv/bin/python";
  execFileSync(python, ["-m", "pip", "install", "--quiet", "-r", REQUIREMENTS], {
    stdio: "inherit",
  });
  writeFileSync(INSTALLED, wanted);
}
