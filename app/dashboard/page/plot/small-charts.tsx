import type { VNode } from "preact";

const SPECTRUM = { width: 320, height: 130, left: 40, bottom: 18, rangeDb: 60 };
/** No stream tells the screen's size. Gaze in pixels is drawn on the first of these that holds it. */
const SCREENS = [
  [1920, 1080],
  [2560, 1440],
  [3840, 2160],
] as const;

export function SpectrumChart({
  binHz,
  decibels,
}: {
  binHz: number;
  decibels: readonly (number | null)[];
}): VNode {
  const { width, height, left, bottom, rangeDb } = SPECTRUM;
  const topHz = binHz * decibels.length;
  const topDb = 10 * Math.ceil(Math.max(...decibels.slice(1).map((value) => value ?? -200)) / 10);
  const x = (hz: number) => left + ((width - left - 16) * hz) / topHz;
  const y = (db: number) => 7 + (height - bottom - 7) * Math.min((topDb - db) / rangeDb, 1);
  const points = decibels.flatMap((db, bin) =>
    bin > 0 && db !== null ? `${x(bin * binHz).toFixed(1)},${y(db).toFixed(1)}` : [],
  );
  const stepHz = topHz > 70 ? 20 : 10;
  const ticksHz = Array.from({ length: Math.floor(topHz / stepHz) + 1 }, (_, at) => at * stepHz);
  return (
    <svg
      class="chart"
      viewBox={`0 0 ${width} ${height}`}
      role="img"
      aria-label="Spectrum of the EEG"
    >
      {ticksHz.map((hz) => (
        <>
          <path class="grid-line" d={`M${x(hz)} 7V${height - bottom}`} />
          <text x={x(hz)} y={height - 4} text-anchor="middle">
            {hz === ticksHz.at(-1) ? `${hz} Hz` : hz}
          </text>
        </>
      ))}
      {[0, 20, 40, 60].map((down) => (
        <>
          <path class="grid-line" d={`M${left} ${y(topDb - down)}H${x(topHz)}`} />
          <text x={left - 4} y={y(topDb - down) + 3} text-anchor="end">
            {topDb - down}
            {down === 0 && " dB"}
          </text>
        </>
      ))}
      <polyline class="trace" points={points.join(" ")} />
    </svg>
  );
}

/** The last second of gaze. Shares of the screen are told from pixels by their size. */
export function GazeChart({
  trail,
  unit,
}: {
  trail: readonly (readonly [number, number])[];
  unit?: string;
}): VNode {
  const reach = (axis: 0 | 1) => Math.max(0, ...trail.map((point) => Math.abs(point[axis])));
  const isShare = unit !== "pixels" && Math.max(reach(0), reach(1)) <= 2;
  const [width, height] = isShare
    ? [1, 1]
    : (SCREENS.find(([w, h]) => reach(0) < 1.15 * w && reach(1) < 1.15 * h) ?? SCREENS[2]);
  const inside = (share: number) => Math.min(Math.max(share, 0), 1);
  const points = trail.map(
    ([x, y]) => [2 + 208 * inside(x / width), 2 + 117 * inside(y / height)] as const,
  );
  const [last, now] = [points.at(-1), trail.at(-1)];
  const label = now
    ? `Gaze at ${now.map((value) => value.toFixed(isShare ? 2 : 0)).join(", ")}`
    : "No gaze";
  return (
    <svg class="chart" viewBox="0 0 212 121" role="img" aria-label={label}>
      <rect class="screen" x="2" y="2" width="208" height="117" rx="3" />
      <text x="206" y="114" text-anchor="end">
        {width} × {height}
      </text>
      <polyline class="trace" points={points.join(" ")} />
      {last && <circle class="point" cx={last[0]} cy={last[1]} r="5" />}
    </svg>
  );
}
