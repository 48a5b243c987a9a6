import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { counted, stopwatch } from "../../wording.js";
import type { TraceIndex, TraceWindow } from "../../work/stored-traces.js";
import { useAnswer } from "../api.js";
import { Action } from "../parts/action.js";
import { SelectField, type Choices } from "../parts/fields.js";
import { Message } from "../parts/layout.js";
import { Columns } from "./columns.js";
import { FilterFields, useDisplay } from "./display.js";
import { useScope } from "./live-plot.js";

const SPANS: Choices<number> = [
  ...[1, 2, 5, 10, 30, 60].map((each) => [each, `${each} s`] as const),
  [300, "5 min"],
  [0, "All"],
];
/** A marker that is jumped to stands this far into the plot. */
const MARKER_PLACE = 0.2;

function columnsOf(base64: string, channelCount: number, capacity: number): Columns {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const columns = new Columns(channelCount, capacity);
  columns.add(new Float64Array(bytes.buffer));
  return columns;
}

function Scroller({ path, index }: { path: string; index: TraceIndex }): VNode {
  const { durationSeconds, markers } = index;
  const { highPassHz, notchHz } = useDisplay().values;
  const { container, scope, resizes } = useScope();
  const [chosenSpan, setSpan] = useState(10);
  const [wantedSeconds, setWanted] = useState(0);
  const [markerAt, setMarkerAt] = useState<number>();
  const spanSeconds = chosenSpan || Math.max(durationSeconds, 1);
  const lastSeconds = Math.max(durationSeconds - spanSeconds, 0);
  const fromSeconds = Math.min(Math.max(wantedSeconds, 0), lastSeconds);
  // One question at a time, however fast the slider is dragged.
  const [asked, setAsked] = useState<TraceWindow>();
  const answer = useAnswer(
    "traces.window",
    asked && { path, filters: { highPassHz, notchHz }, ...asked },
  );
  const columns = scope?.columnCount;
  useLayoutEffect(() => {
    if (scope && asked && answer.isCurrent && answer.value && asked.columns === columns) {
      const tracks = index.tracks.map((track, at) => ({
        ...track,
        columns: columnsOf(answer.value![at] ?? "", track.channels.length, 2 * columns),
      }));
      const endSeconds = asked.fromSeconds + asked.spanSeconds;
      scope.draw({
        tracks,
        markers,
        endSeconds,
        spanSeconds: asked.spanSeconds,
        originSeconds: 0,
        scale: "each",
      });
    }
    const wanted = columns ? { fromSeconds, spanSeconds, columns } : undefined;
    if ((!asked || answer.isCurrent) && JSON.stringify(wanted) !== JSON.stringify(asked))
      setAsked(wanted);
  }, [answer.isCurrent, answer.value, fromSeconds, spanSeconds, columns, resizes]);
  const scrollTo = (seconds: number): void => {
    setWanted(seconds);
    setMarkerAt(undefined);
  };
  const following = markers.findIndex(({ seconds }) => seconds >= fromSeconds);
  const nextAt =
    markerAt === undefined ? (following < 0 ? markers.length : following) : markerAt + 1;
  const jump = (text: string, at: number) => (
    <Action
      disabled={!markers[at]}
      run={() => {
        setWanted(markers[at]!.seconds - MARKER_PLACE * spanSeconds);
        setMarkerAt(at);
      }}
    >
      {text}
    </Action>
  );
  const marker = markerAt === undefined ? undefined : markers[markerAt];
  const shown = `${stopwatch(fromSeconds)} to ${stopwatch(Math.min(fromSeconds + spanSeconds, durationSeconds))}`;
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowLeft: -0.2, ArrowRight: 0.2, PageUp: -1, PageDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    scrollTo(fromSeconds + step * spanSeconds);
  };
  return (
    <>
      <div class="toolbar">
        <SelectField label="Time span" choices={SPANS} value={chosenSpan} onChange={setSpan} />
        <FilterFields />
      </div>
      <div
        ref={container}
        class="scope stored"
        role="img"
        aria-label={`Signals from ${shown}`}
        aria-busy={!answer.isCurrent}
      />
      <input
        type="range"
        aria-label="Position in the recording"
        aria-valuetext={shown}
        {...{ min: 0, max: lastSeconds, step: "any", value: fromSeconds, onKeyDown }}
        onInput={({ currentTarget }) => scrollTo(currentTarget.valueAsNumber)}
      />
      <div class="toolbar">
        {jump("Previous marker", (markerAt ?? nextAt) - 1)}
        {jump("Next marker", nextAt)}
        <span class="quiet notes" role="status">
          {marker
            ? `${markerAt! + 1} of ${markers.length}, at ${stopwatch(marker.seconds)}: ${marker.text}`
            : counted(markers.length + index.unlisted, "marker")}
          {index.unlisted > 0 && ` (only the first ${markers.length} are shown)`}
        </span>
      </div>
      {index.isReduced && (
        <small>
          This recording is long, so the plot shows only its minimum and maximum values, at a lower
          rate.
        </small>
      )}
      <Message tone="bad" text={answer.failure} />
    </>
  );
}

/** Scrolls through a recording's main signals and its markers. */
export function StoredPlot({ path }: { path: string }): VNode {
  const { highPassHz, notchHz } = useDisplay().values;
  const { value: index, failure } = useAnswer("traces.index", {
    path,
    filters: { highPassHz, notchHz },
  });
  if (index) return <Scroller path={path} index={index} />;
  return <Message tone={failure ? "bad" : "wait"} text={failure ?? "Reading the signals…"} />;
}
