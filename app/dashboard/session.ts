import { UserError, messageOf } from "../../core/errors.js";
import type { Outlet, Transport } from "../../core/lsl/transport.js";
import { bidsWarnings, nextPath } from "../../recorder/control/paths.js";
import { splitExtension } from "../../core/files.js";
import { isEmpty, nameQuery } from "../../recorder/streams/selection.js";
import {
  MARKER_STREAM,
  chosenStreams,
  isListed,
  missingStreams,
  unmetChecks,
} from "./checklist.js";
import type { StreamSelection } from "../../recorder/types.js";
import type { Context } from "./context.js";
import type { Settings } from "./settings.js";
import type { SettingsStore } from "./settings-store.js";
import type { DashboardState, PlotMarker, SessionMarkers } from "./state.js";
import type { Network } from "./streams/network.js";
import type { Take, Takes } from "./take.js";
import { openTextOutlet, pushText } from "./text-outlet.js";
import { nextLabel } from "./wording.js";

type Form = Settings["recording"];

export interface SessionStart {
  form: Form;
  /** Those of the lab's own items that were confirmed. */
  ticked: string[];
  despiteChecklist: boolean;
}

/** What a remote command chose, in place of the form. */
export interface RemoteChoice {
  name: string;
  selection: StreamSelection;
}

const NOTE_PREFIX = "note: ";
const SHOWN_MARKERS = 8;
/** A page's own time for a key press is believed only if it is this recent. */
const OLDEST_PRESS_SECONDS = 10;

function descriptionOf(
  { form, ticked }: SessionStart,
  state: DashboardState,
  name: string,
): string {
  const { unmet, warnings } = unmetChecks(state, form, ticked);
  const emulated = chosenStreams(state.streams, form).filter(({ live }) => live?.isEmulated);
  const confirmed = form.checklist.filter((item) => ticked.includes(item));
  return [
    // A script may name the file in its own way, and then the form may be another participant's.
    name.includes(form.participant) &&
      `Participant ${form.participant}, session ${form.session}, task ${form.task}.`,
    emulated.length > 0 && "Recorded with emulated devices.",
    form.notes.replaceAll("\0", "").trim(),
    confirmed.length > 0 && `Confirmed: ${confirmed.join("; ")}`,
    unmet.length > 0 && `Started despite: ${unmet.join("; ")}`,
    ...warnings,
  ]
    .filter(Boolean)
    .join("\n");
}

async function selectionOf(
  { streams }: DashboardState,
  form: Form,
  transport: Transport,
): Promise<StreamSelection> {
  const chosen = chosenStreams(streams, form);
  // A stimulus program that has just ended is still listed, and the recorder would wait for it.
  const isAwaited = await Promise.all(
    chosen.map(async (stream) => {
      if (!stream.holdsMarkers || isListed(form.required, stream)) return true;
      return (await transport.discover(nameQuery(stream.label), { minimum: 1 })).length > 0;
    }),
  );
  const labels = chosen.map(({ label }) => label);
  const names = [
    ...new Set([...labels.filter((_, at) => isAwaited[at]), ...missingStreams(streams, form)]),
  ];
  const optionalQueries = labels.filter((_, at) => !isAwaited[at]).map(nameQuery);
  if (names.length === 0)
    throw new UserError("No stream is selected. Start a kit, or tick a stream.");
  if (!form.includeLater) return { names, optionalQueries };
  if (form.skipped.length === 0) return { names, all: true };
  return { names, optionalQueries: [`not(${form.skipped.map(nameQuery).join(" or ")})`] };
}

/** The experiment's recording, and its marker buttons. */
export class Session {
  private running: { take: Take; outlet: Outlet } | undefined;
  private beganSeconds: number | undefined;
  private latest: PlotMarker[] = [];
  private markedSeconds = -Infinity;

  constructor(
    private readonly context: Context,
    private readonly takes: Takes,
    private readonly network: Network,
    private readonly settings: SettingsStore,
  ) {}

  get activeTake(): Take | undefined {
    return this.running?.take.state.isActive ? this.running.take : undefined;
  }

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

  async start(start: SessionStart, state: DashboardState, remote?: RemoteChoice): Promise<Take> {
    const { form, ticked, despiteChecklist } = start;
    const { transport, markerAddress, notify } = this.context;
    this.takes.checkFree("session");
    const selection =
      remote && !isEmpty(remote.selection)
        ? { ...remote.selection, names: form.required }
        : await selectionOf(state, form, transport);
    const { unmet, isRefused } = unmetChecks(state, form, ticked);
    if (isRefused && !despiteChecklist)
      throw new UserError(`The checklist is not complete. ${unmet.join(" ")}`);
    const { name } = remote ?? (await this.nextName(form));
    const outlet = await openTextOutlet(transport, MARKER_STREAM);
    try {
      const take = await this.takes.start("session", name, {
        selection: { ...selection, uids: [outlet.header.uid] },
        durationSeconds: form.durationMinutes && form.durationMinutes * 60,
        description: descriptionOf(start, state, name),
        markers: { listen: markerAddress },
        reportsLslMarkers: true,
      });
      take.onMarker = (marker) => {
        this.latest = [marker, ...this.latest].slice(0, SHOWN_MARKERS);
        this.network.addToPlots(marker);
      };
      this.running = { take, outlet };
      this.latest = [];
      this.beganSeconds = undefined;
      void take.ended.then(() => outlet.close());
      this.handOverNotes(form, take).catch((error: unknown) => notify("warning", messageOf(error)));
      return take;
    } catch (error) {
      await outlet.close();
      throw error;
    }
  }

  /** Passes over labels that have recordings of this session and task already. */
  async nextParticipant(): Promise<string> {
    this.takes.dismiss("session");
    const form = this.settings.current.recording;
    let participant = nextLabel(form.participant);
    while (!/_run-0*1_/.test((await this.nextName({ ...form, participant })).name))
      participant = nextLabel(participant);
    await this.settings.changeRecording({ participant, notes: "" });
    return participant;
  }

  /** A marker that could not reach the file is refused, never dropped. */
  mark(text: string, pressedHostSeconds?: number, oldestSeconds = OLDEST_PRESS_SECONDS): void {
    if (!this.running || !this.status().isReady)
      throw new UserError(
        `The marker "${text}" was not stored, because nothing is being recorded.`,
      );
    const nowSeconds = this.context.transport.clock.nowSeconds();
    const ageSeconds = nowSeconds - (pressedHostSeconds ?? nowSeconds);
    const isBelieved = ageSeconds >= 0 && ageSeconds <= oldestSeconds;
    // Readers take stamps that go back for a fault.
    const hostSeconds = Math.max(
      isBelieved ? nowSeconds - ageSeconds : nowSeconds,
      this.markedSeconds,
    );
    this.markedSeconds = hostSeconds;
    pushText(this.running.outlet, text, hostSeconds);
  }

  /** A note is timed by its first keystroke, which may lie anywhere in this recording. */
  note(text: string, begunHostSeconds?: number): void {
    this.mark(NOTE_PREFIX + text, begunHostSeconds, this.activeTake?.state.status?.elapsedSeconds);
  }

  status(): SessionMarkers {
    const { running } = this;
    const status = running?.take.isRecording(running.outlet)
      ? running.take.state.status
      : undefined;
    if (status?.phase === "recording")
      this.beganSeconds ??= this.context.transport.clock.nowSeconds() - status.elapsedSeconds;
    const latest = this.latest.map(({ text, hostSeconds }) => ({
      text,
      elapsedSeconds: Math.max(hostSeconds - (this.beganSeconds ?? hostSeconds), 0),
    }));
    return { isReady: status !== undefined, beganHostSeconds: this.beganSeconds, latest };
  }

  /** Notes belong to one recording. They return to the form only if nothing was recorded. */
  private async handOverNotes({ participant, notes }: Form, take: Take): Promise<void> {
    const { settings } = this;
    if (!notes) return;
    await settings.changeRecording({ notes: "" });
    await take.ended;
    const form = settings.current.recording;
    const { summary, status } = take.state;
    const isStored = summary ? summary.paths.length > 0 : status !== undefined;
    if (!isStored && form.participant === participant && !form.notes)
      await settings.changeRecording({ notes });
  }
}
