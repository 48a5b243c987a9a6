import type { VNode } from "preact";

const HILLS = [
  ["#a9bfcf", "M0 470Q190 350 380 430T760 440 1180 400 1600 450V560H0z"],
  ["#86a5b3", "M0 430Q170 410 330 490T720 545L0 560zM1600 400Q1400 410 1230 490T900 555L1600 560z"],
  ["#5f8790", "M0 500Q150 490 300 535T520 560H0zM1600 490Q1480 490 1350 535T1150 560H1600z"],
] as const;

/** Hills round a lake at dawn. Nothing in it moves, so nothing draws the eye. */
export function CalmPicture(): VNode {
  const hills = HILLS.map(([fill, outline]) => <path fill={fill} d={outline} />);
  return (
    <svg
      class="calm"
      viewBox="0 0 1600 900"
      preserveAspectRatio="xMidYMid slice"
      role="img"
      aria-label="Hills round a lake at dawn"
    >
      <linearGradient id="sky" x2="0" y2="1">
        <stop offset="0" stop-color="#8fb4d4" />
        <stop offset="0.7" stop-color="#e9e2d6" />
        <stop offset="1" stop-color="#f7dcb9" />
      </linearGradient>
      <linearGradient id="lake" x2="0" y2="1">
        <stop offset="0" stop-color="#dfe0d8" />
        <stop offset="1" stop-color="#6f9cba" />
      </linearGradient>
      <rect width="1600" height="560" fill="url(#sky)" />
      <circle cx="850" cy="380" r="120" fill="#fff6e0" opacity="0.35" />
      <circle cx="850" cy="380" r="62" fill="#fff8e8" />
      {hills}
      <rect y="560" width="1600" height="340" fill="url(#lake)" />
      <g transform="translate(0 1120) scale(1 -1)" opacity="0.3">
        {hills}
      </g>
      <path
        d="M790 640h120M760 680h180M805 722h90M830 764h40"
        stroke="#fff8e8"
        stroke-width="5"
        stroke-linecap="round"
        opacity="0.5"
      />
    </svg>
  );
}
