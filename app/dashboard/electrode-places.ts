// Where the electrodes of the 10-10 system lie on a schematic head, seen from above.

/** From the nose to the back. Each row is 10 % of the way. */
const ROWS = [
  ["n"],
  ["fp"],
  ["af"],
  ["f"],
  ["fc", "ft"],
  ["c", "t"],
  ["cp", "tp"],
  ["p"],
  ["po"],
  ["o"],
  ["i"],
];
/** The older names, and the ears and mastoids. */
const ALIASES: Record<string, string> = {
  t3: "t7",
  t4: "t8",
  t5: "p7",
  t6: "p8",
  a1: "t9",
  a2: "t10",
  m1: "tp9",
  m2: "tp10",
};
/** The ring through Fpz, T7 and Oz, as a share of the ring through the nasion and the ears. */
const RING = 0.8;

/** `x` to the right and `y` to the nose, each within 1. Undefined for a label that names no place. */
export function electrodePlace(label: string): { x: number; y: number } | undefined {
  const name = label
    .toLowerCase()
    .replace(/^eeg[ _-]?/, "")
    .split(/[ _-]/)[0]!;
  const [, letters = "", place = ""] =
    /^([a-z]+?)(z|10|[1-9])$/.exec(Object.hasOwn(ALIASES, name) ? ALIASES[name]! : name) ?? [];
  const row = ROWS.findIndex((names) => names.includes(letters));
  if (row < 0) return undefined;
  const middleY = 1 - row / 5;
  if (place === "z") return { x: 0, y: middleY };
  const side = Number(place) % 2 === 1 ? -1 : 1;
  const step = Math.ceil(Number(place) / 2);
  const angle = (Math.PI * Math.min(Math.max(row, 1), 9)) / 10;
  const onRing = (radius: number) => ({
    x: side * radius * Math.sin(angle),
    y: radius * Math.cos(angle),
  });
  if (step === 5 || row % 10 === 0) return onRing(1);
  // Fp1 and O1 lie on the ring, where the other rows have their 7.
  const share = row === 1 || row === 9 ? 1 : step / 4;
  const end = onRing(RING);
  return { x: share * end.x, y: middleY + (end.y - middleY) * share ** 2 };
}
