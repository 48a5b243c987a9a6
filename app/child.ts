// The program as a child process. Its arguments name its task, and its parent sends the rest.
import { nameSettingsWith } from "../core/setting-names.js";
import type { SettingNames, Task } from "../kits/protocol.js";
import { serveParent } from "../kits/serve-parent.js";
import { asKitKey } from "../kits/setting-keys.js";
import { asFlag } from "./cli/flag-names.js";
import { exitSoonAfter, leaveSignalsToParent } from "./cli/stopping.js";

const TASKS: Record<string, (subject: string) => Promise<Task>> = {
  bridge: async () => (await import("../kits/tasks/bridge.js")).bridgeTask,
  emulate: async () => (await import("../kits/tasks/emulate.js")).emulateTask,
  process: async () => (await import("../kits/tasks/process.js")).processTask,
  record: async () => (await import("../kits/tasks/record.js")).recordTask,
  job: async (name) => (await import("./dashboard/work/jobs.js")).jobTask(name),
};

export async function runAsChild(
  [name = "", subject = ""]: string[],
  settingNames: SettingNames,
): Promise<never> {
  const stopping = leaveSignalsToParent();
  // These two may need long to close their files.
  if (name !== "record" && name !== "job") exitSoonAfter(stopping.signal);
  if (settingNames === "page") {
    const { fieldNamer } = await import("./dashboard/field-names.js");
    nameSettingsWith(await fieldNamer(name === "bridge" ? [subject] : []));
  } else nameSettingsWith(settingNames === "flags" ? asFlag : asKitKey);
  await serveParent(await TASKS[name]!(subject), stopping);
  process.exit();
}
