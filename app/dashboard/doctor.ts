import { UserError } from "../../core/errors.js";
import type { Finding } from "../../core/lsl/diagnose.js";
import type { Kit } from "../../kits/kit.js";
import type { Context } from "./context.js";
import { settingsFaultOf } from "./kits.js";
import { runJob } from "./work/run-job.js";

/** Checks the computer and its network, and tries each device of a kit. One check runs at a time. */
export class Doctor {
  holdsKit = false;
  private readonly stopping = new AbortController();
  private running: Promise<Finding[]> | undefined;

  constructor(private readonly context: Context) {}

  /** A device whose settings are incomplete is reported, and the others are still tried. */
  async run(kit: Kit | undefined): Promise<Finding[]> {
    if (!kit) return this.diagnose(undefined);
    const faults = await Promise.all(
      kit.members.map((member) => settingsFaultOf(member, this.context)),
    );
    const incomplete = kit.members.flatMap(({ label }, at) =>
      faults[at] ? { step: `Device ${label}`, ok: false, detail: faults[at] } : [],
    );
    const members = kit.members.filter((_, at) => !faults[at]);
    return [...(await this.diagnose({ ...kit, members })), ...incomplete];
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running?.catch(() => undefined);
  }

  private async diagnose(kit: Kit | undefined): Promise<Finding[]> {
    if (this.running)
      throw new UserError("A check is already running. Wait until it has finished.");
    const {
      launcher,
      transport,
      isEmulated,
      deviceWaitSeconds: timeoutSeconds,
      folder,
    } = this.context;
    const { backend } = transport;
    const context = { launcher, backend, emulation: isEmulated ? {} : undefined };
    const input = { backend, trial: kit && { kit, context, timeoutSeconds } };
    this.holdsKit = kit !== undefined;
    this.running = runJob(this.context, "doctor", input, { signal: this.stopping.signal });
    try {
      return (await this.running).map((each) => ({
        ...each,
        remedy: each.remedy && folder.shorten(each.remedy),
      }));
    } finally {
      [this.running, this.holdsKit] = [undefined, false];
    }
  }
}
