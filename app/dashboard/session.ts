import { UserError } from "../../core/errors.js";
import type { Outlet } from "../../core/lsl/transport.js";
import { bidsWarnings, nextPath } from "../../recorder/control/paths.js";
import { splitExtension } from "../../core/files.js";
import { nameQuery } from "../../recorder/streams/selection.js";
import { MARKER_STREAM, chosenStreams, missingStreams, unmetChecks } from "./checklist.js";
import type { StreamSelection } from "../../recorder/types.js";
import type { Context } from "./context.js";
import type { Settings } from "./settings.js";
import type { DashboardState, SessionMarkers } from "./state.js";
import type { Take, Takes } from "./take.js";
import { openTextOutlet, pushText } from "./text-outlet.js";

type Form = Settings["recording"];

export interface SessionStart {
  form: Form;
  /** Those of the lab's own items that were confirmed. */
  ticked: string[];
  despiteChecklist: boolean;
}

const SHOWN_MARKERS = 8;
/** A page's own time for a key press is believed only if it is this recent. */
const OLDEST_PRESS_SECONDS = 10;

function descriptionOf({ form, ticked }: SessionStart, unmet: string[]): string {
  const confirmed = form.checklist.filter((item) => ticked.includes(item));
  return [
    `Participant ${form.participant}, session ${form.session}, task ${form.task}.`,
    form.notes.replaceAll("\0", "").trim(),
    confirmed.length > 0 && `Confirmed: ${confirmed.join("; ")}`,
    unmet.length > 0 && `Started despite: ${unmet.join("; ")}`,
  ]
    .filter(Boolean)
    .join("\n");
}

function selectionOf({ streams }: DashboardState, form: Form): StreamSelection {
  const chosen = chosenStreams(streams, form).map(({ label }) => label);
  const names = [...new Set([...chosen, ...missingStreams(streams, form)])];
  if (names.length === 0)
    throw new UserError("No stream is chosen. Start a kit, or tick a stream.");
  if (!form.includeLater) return { names };
  if (form.skipped.length === 0) return { names, all: true };
  return { names, queries: [`not(${form.skipped.map(nameQuery).join(" or ")})`] };
}

/** The experiment's recording, and its marker buttons. */
export class Session {
  private running: { take: Take; outlet: Outlet } | undefined;
  private beganSeconds: number | undefined;
  private latest: SessionMarkers["latest"] = [];

  constructor(
    private readonly context: Context,
    private readonly takes: Takes,
  ) {}

  /** Where the next recording will go: the first run that is free in every format. */
  async nextName(form: Form): Promise<{ name: string; warnings: string[] }> {
    const { folder } = this.context;
    const { participant, session, task, format } = form;
    const naming = { root: folder.root, participant, session, task };
    const stem = await folder.freeStem(async (run) => {
      const [path] = splitExtension(await nextPath({ ...naming, run: String(run) }));
      return folder.nameOf(path);
    });
    return { name: `${stem}.${format}`, warnings: bidsWarnings(naming) };
  }

  async start(start: SessionStart, state: DashboardState): Promise<void> {
    const { form, ticked, despiteChecklist } = start;
    this.takes.checkFree("session");
    const selection = selectionOf(state, form);
    const unmet = unmetChecks(state, form, ticked);
    if (unmet.length > 0 && !despiteChecklist)
      throw new UserError(`The checklist is not complete. ${unmet.join(" ")}`);
    const { name } = await this.nextName(form);
    const outlet = await openTextOutlet(this.context.transport, MARKER_STREAM);
    try {
      const take = await this.takes.start("session", name, {
        selection: { ...selection, uids: [outlet.header.uid] },
        durationSeconds: form.durationMinutes && form.durationMinutes * 60,
        description: descriptionOf(start, unmet),
      });
      this.running = { take, outlet };
      this.latest = [];
      this.beganSeconds = undefined;
      void take.ended.then(() => outlet.close());
    } catch (error) {
      await outlet.close();
      throw error;
    }
  }

  /** A marker that could not reach the file is refused, never dropped. */
  mark(text: string, pressedHostSeconds?: number): void {
    if (!this.running || !this.status().isReady)
      throw new UserError(`The marker "${text}" was not stored, as nothing is being recorded.`);
    const nowSeconds = this.context.transport.clock.nowSeconds();
    const ageSeconds = nowSeconds - (pressedHostSeconds ?? nowSeconds);
    const isBelieved = ageSeconds >= 0 && ageSeconds <= OLDEST_PRESS_SECONDS;
    const hostSeconds = isBelieved ? nowSeconds - ageSeconds : nowSeconds;
    pushText(this.running.outlet, text, hostSeconds);
    const elapsedSeconds = Math.max(hostSeconds - (this.beganSeconds ?? hostSeconds), 0);
    this.latest = [{ text, elapsedSeconds }, ...this.latest].slice(0, SHOWN_MARKERS);
  }

  status(): SessionMarkers {
    const { running, latest } = this;
    const status = running?.take.isRecording(running.outlet)
      ? running.take.state.status
      : undefined;
    if (status?.phase === "recording")
      this.beganSeconds ??= this.context.transport.clock.nowSeconds() - status.elapsedSeconds;
    return { isReady: status !== undefined, latest };
  }
}
