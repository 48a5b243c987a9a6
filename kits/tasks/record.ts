import { UserError } from "../../core/errors.js";
import { openTransport } from "../../core/lsl/open.js";
import type { LslBackend, ReceivedSamples } from "../../core/lsl/transport.js";
import { isMarkerStream } from "../../core/stream/stream-kinds.js";
import { startRecorder } from "../../recorder/recorder.js";
import type {
  RecorderOptions,
  RecorderStatus,
  RecordingSummary,
  TappedStream,
} from "../../recorder/types.js";
import type { TaskContext } from "../protocol.js";
import { markersOf } from "./marker-texts.js";
import { reportWhile } from "./reporting.js";

export type RecordSettings = Pick<
  RecorderOptions,
  | "path"
  | "resume"
  | "selection"
  | "durationSeconds"
  | "waitSeconds"
  | "keepsWaiting"
  | "description"
  | "markers"
> & {
  backend?: LslBackend;
  /** Updates also bring the markers of the recorded LSL streams, for display. */
  reportsLslMarkers?: boolean;
};

export interface TimedMarker {
  text: string;
  hostSeconds: number;
}

export interface RecordUpdate {
  status: RecorderStatus;
  /** Those that the recorder itself has taken since the last update. */
  markers: TimedMarker[];
}

/** For display only. A stream that sends more between two updates has its first ones shown. */
const MAX_MARKERS_PER_UPDATE = 200;

export async function recordTask(
  { backend, reportsLslMarkers, ...settings }: RecordSettings,
  { signal, update, notify, onCommand }: TaskContext<RecordUpdate>,
): Promise<RecordingSummary> {
  const transport = await openTransport({ backend });
  const markers: TimedMarker[] = [];
  let status: RecorderStatus | undefined;
  const onSamples = (
    { id, header, offsetSeconds }: TappedStream,
    samples: ReceivedSamples,
  ): void => {
    const known = status?.streams.find((stream) => stream.id === id);
    if (!(known?.holdsMarkers ?? isMarkerStream({ header }))) return;
    // Until its clock is measured, or if its stamps are on another, a marker is shown at its arrival.
    const isPlaced = offsetSeconds !== null && known?.clock !== "foreign";
    for (const { text, stampSeconds } of markersOf(samples.decode())) {
      const hostSeconds = isPlaced ? stampSeconds + offsetSeconds : transport.clock.nowSeconds();
      if (markers.length < MAX_MARKERS_PER_UPDATE) markers.push({ text, hostSeconds });
    }
  };
  try {
    const recorder = await startRecorder({
      ...settings,
      transport,
      signal,
      onNotice: ({ text, level }) => notify(text, level),
      onMarker: (text, hostSeconds) => markers.push({ text, hostSeconds }),
      onSamples: reportsLslMarkers ? onSamples : undefined,
    });
    onCommand((command) => {
      const { text, hostSeconds } = command as TimedMarker;
      const refusal = recorder.mark(text, hostSeconds);
      if (refusal) throw new UserError(refusal);
    });
    const report = (): void => {
      status = recorder.status();
      update({ status, markers: markers.splice(0) });
    };
    report();
    return await reportWhile(recorder.finished, transport, report);
  } finally {
    await transport.close();
  }
}
