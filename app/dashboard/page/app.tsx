import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import type { TakeState } from "../state.js";
import { troublesOf, type Trouble } from "../trouble.js";
import { stopwatch } from "../wording.js";
import { call } from "./api.js";
import { useForm } from "./forms.js";
import { isConnected } from "./live.js";
import { Action } from "./parts/action.js";
import { Alarms, SoundSwitch } from "./parts/alarms.js";
import { Confirmation, confirmed } from "./parts/dialogs.js";
import { SavedSettings } from "./parts/saved-settings.js";
import { phaseOf } from "./parts/take.js";
import { Store, useStore } from "./store.js";
import { ArduinoView } from "./views/arduino.js";
import { AttentionView } from "./views/attention.js";
import { reviewedFile } from "./views/chosen-file.js";
import { DevicesView } from "./views/devices.js";
import { FilesView } from "./views/files.js";
import { MarkerBar } from "./views/markers.js";
import { ParticipantView } from "./views/participant.js";
import { RecordView, tickedItems } from "./views/record.js";
import { ReviewView } from "./views/review.js";
import { SetUpView } from "./views/set-up.js";
import { StreamsView } from "./views/streams.js";
import { SyncView } from "./views/sync.js";
import type { ViewProps } from "./views/view.js";

const DAY = [
  { title: "Set up", View: SetUpView },
  { title: "Devices", View: DevicesView },
  { title: "Participant", View: ParticipantView },
  { title: "Record", View: RecordView },
  { title: "Review", View: ReviewView },
];
const TOOLS = [
  { title: "Streams", View: StreamsView },
  { title: "Sync", View: SyncView },
  { title: "Files", View: FilesView },
  { title: "Arduino", View: ArduinoView },
  { title: "Attention", View: AttentionView },
];
const VIEWS = [...DAY, ...TOOLS];
const hashOf = ({ title }: { title: string }) => `#${title.toLowerCase().replace(" ", "-")}`;

const NO_SERVER: Trouble = {
  level: "error",
  subject: "No connection",
  text: 'This page is out of date. A recording continues as long as "driftlock ui" is running.',
};

const hash = new Store(location.hash);
addEventListener("hashchange", () => hash.set(location.hash));

function RecordingLight({ take }: { take: TakeState }): VNode {
  const stop = async (): Promise<void> => {
    if (await confirmed({ title: "Stop the recording?", yes: "Stop and save" }))
      await call("take.stop", { slot: "session" });
  };
  return (
    <div class="recording-light">
      <a href="#record">
        {phaseOf(take)} {stopwatch(take.status?.elapsedSeconds ?? 0)}
      </a>
      <Action kind="danger" disabled={phaseOf(take) === "Saving"} run={stop}>
        Stop recording
      </Action>
    </div>
  );
}

export function App({ state }: ViewProps): VNode {
  const current = useStore(hash);
  const view = VIEWS.find((each) => hashOf(each) === current) ?? DAY[1]!;
  const { participant } = useForm("recording").values;
  const troubles = useStore(isConnected) ? troublesOf(state) : [NO_SERVER];
  const take = state.takes.session?.isActive ? state.takes.session : undefined;
  const heading = useRef<HTMLHeadingElement>(null);
  const signs = [troubles.length > 0 && "⚠ Problem", take && "● Recording", view.title];
  const title = [...signs, "driftlock"].filter(Boolean).join(" · ");
  useEffect(() => void (document.title = title), [title]);
  useEffect(() => tickedItems.set([]), [take === undefined]);
  // The keyboard goes on from the top of a new view, and not from a button that has gone.
  const hasShown = useRef(false);
  // Whoever started or stopped it, the page follows a recording from the fitting to its review.
  useLayoutEffect(() => {
    const path = state.takes.session?.summary?.paths[0];
    if (!hasShown.current) return;
    if (take && ["#participant", "#review"].includes(current)) location.hash = "record";
    if (path) reviewedFile.set(path);
    if (path && current === "#record") location.hash = "review";
  }, [take === undefined]);
  useLayoutEffect(() => {
    if (hasShown.current) heading.current?.focus();
    hasShown.current = true;
    scrollTo(0, 0);
  }, [view]);
  const link = (each: (typeof VIEWS)[number]) => (
    <a href={hashOf(each)} aria-current={each === view ? "page" : undefined}>
      {each.title}
    </a>
  );
  const fillsScreen = view.View === ParticipantView || (view.View === RecordView && take);
  return (
    <>
      <nav aria-label="Views">
        <div class="brand">
          <img src="/icon.svg" alt="" /> driftlock
        </div>
        {DAY.map(link)}
        <small class="group">Tools</small>
        {TOOLS.map(link)}
        <footer>
          <SavedSettings />
          <SoundSwitch />
          <small>Version {state.about.version}</small>
        </footer>
      </nav>
      <main class={fillsScreen ? "fills" : undefined}>
        <div class="top">
          <header>
            <h1 ref={heading} tabIndex={-1}>
              {view.title}
            </h1>
            {["Participant", "Record"].includes(view.title) && (
              <span class="who">{participant}</span>
            )}
            {state.about.isEmulated && <span class="emulated">Emulated devices</span>}
            {take && <RecordingLight take={take} />}
          </header>
          {take && <MarkerBar state={state} />}
          {/* Below the buttons, so that an alarm never moves one from under the pointer. */}
          <Alarms troubles={troubles} />
        </div>
        <div class="stack view">
          <view.View state={state} />
        </div>
      </main>
      <Confirmation />
    </>
  );
}
