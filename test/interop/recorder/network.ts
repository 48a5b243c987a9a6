// Computers for a test: network namespaces on a switch of their own, with no way out.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { CLI_PATH, startProcess } from "../../support/processes.js";
import { scratchPath } from "../../support/scratch.js";

async function holdOpen(command: string[]) {
  const holder = startProcess(command[0], [...command.slice(1), "sh", "-c", "echo up; exec cat"]);
  await holder.printed(/up/);
  return String(holder.child.pid);
}

const entering = (pid: string) => ["-t", pid, "--user", "--net", "--uts", "--preserve-credentials"];

function runIn(pid: string, ...commands: string[]) {
  for (const command of commands)
    execFileSync("nsenter", [...entering(pid), ...command.split(" ")]);
}

export async function privateNetwork() {
  const hub = await holdOpen(["unshare", "--map-root-user", "--net", "--uts"]);
  runIn(hub, "ip link add name switch type bridge", "ip link set switch up");
  // LSL's defaults, as in a lab.
  const env = { LSLAPICFG: scratchPath("lsl_api.cfg") };
  writeFileSync(env.LSLAPICFG, "[ports]\nIPv6 = disable\n");
  let hosts = 0;
  return async function addHost(name: string) {
    const pid = await holdOpen(["nsenter", ...entering(hub), "unshare", "--net", "--uts"]);
    const address = `10.77.0.${++hosts}`;
    runIn(
      hub,
      `ip link add name ${name} type veth peer name eth0 netns ${pid}`,
      `ip link set ${name} master switch up`,
    );
    runIn(pid, `hostname ${name}`, `ip address add ${address}/24 broadcast + dev eth0`);
    runIn(pid, "ip link set lo up", "ip link set eth0 up");
    return {
      address,
      /** The words that put any command on that host. */
      enter: ["nsenter", ...entering(pid)],
      /** Starts driftlock there, with its clock ahead by whole seconds. */
      start(args: string[], aheadSeconds = 0) {
        const clock = `unshare --time --monotonic ${aheadSeconds} --fork --kill-child`.split(" ");
        const program = [...(aheadSeconds ? clock : []), process.execPath, CLI_PATH, ...args];
        return startProcess("nsenter", [...entering(pid), ...program], { env });
      },
      setCable: (state: "up" | "down") => runIn(hub, `ip link set ${name} ${state}`),
    };
  };
}
