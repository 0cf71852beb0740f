// Drawings of the gestures that we know by name, all of a right hand.

const limb = (path, width = 9) =>
  `<path d="${path}" class="edge" stroke-width="${width + 3}"/><path d="${path}" stroke-width="${width}"/>`;
const arrow = (path, x, y, degrees) =>
  `<g class="arrow"><path d="${path}"/><path d="M-6-5 0 0-6 5" transform="translate(${x} ${y}) rotate(${degrees})"/></g>`;
const turned = (degrees, x, y, drawing) => `<g transform="rotate(${degrees} ${x} ${y})">${drawing}</g>`;

// Seen from the palm, fingers up. Each finger, from the little one to the index, is a path.
const STRAIGHT = ["M45 58V34", "M55 56V23", "M65 56V18", "M75 56V24"];
const SPREAD = ["M45 60 31 37", "M54 56 46 23", "M65 56 66 17", "M75 57 87 25"];
const CURLED = ["M45 53v13", "M55 50v17", "M65 48v19", "M75 50v16"];
const THUMB = { out: "M74 80 89 70 98 58", beside: "M74 80 85 68 87 54", across: "M80 78 78 71 60 70" };
const FOREARM = `<path d="M48 86h24l3 34H45z" class="solid"/><path d="M43 108h34" class="band"/>`;

function hand(fingers, thumb) {
  const isCurled = (finger) => CURLED.includes(finger);
  const palm = `<rect x="40.5" y="50" width="39" height="41" rx="13" class="solid"/>`;
  const [behind, over] = [fingers.filter((f) => !isCurled(f)), fingers.filter(isCurled)];
  const draw = (paths) => paths.map((path) => limb(path, 8.5)).join("");
  const thumbs = thumb === THUMB.across ? ["", limb(thumb)] : [limb(thumb), ""];
  return draw(behind) + thumbs[0] + palm + draw(over) + thumbs[1];
}

const front = (fingers, thumb) => FOREARM + hand(fingers, thumb);
const tilted = (degrees) => FOREARM + turned(degrees, 60, 88, hand(STRAIGHT, THUMB.beside));

// Seen from the thumb's side, with the forearm level and the palm down.
function side(degrees, droop = 0) {
  const arm = `<path d="M0 47 56 50a10 10 0 0 1 0 20L0 74z" class="solid"/><path d="M14 45v31" class="band"/>`;
  const fingers = [47, 52, 57].map((y, i) => limb(`M78 ${y + 3}q14 0 ${23 + 3 * (i === 1)} ${droop}`, 6.5));
  const palm = `<path d="M54 50q14-5 28-3v17q-12 9-28 6z" class="solid"/>`;
  return arm + turned(degrees, 56, 60, fingers.join("") + limb("M64 65 75 73h11", 7.5) + palm);
}

// Seen as the wearer looks down on it. The back of the hand shows its nails.
const NAILS = [[45, 35], [55, 24], [65, 19], [75, 25]]
  .map(([x, y]) => `<rect x="${x - 2.2}" y="${y - 2}" width="4.4" height="6" rx="2" class="mark"/>`)
  .join("");
const CREASES = `<path d="M47 65q12-5 26-3M73 68q-12 5-9 17" class="mark"/>`;
const TWIST = arrow("M30 92c-4 13 58 15 62-1", 92, 90, -70);
const mirrored = (drawing) => `<g transform="matrix(-1 0 0 1 120 0)">${drawing}</g>`;
const [LITTLE, RING, , INDEX] = CURLED;

const KNOWN = [
  [/^(rest|relax|neutral|no-?(motion|movement))$/, "Let your hand go limp.", side(8, 13)],
  [/^(fist|rock|(hand-)?closed?|close-hand|power-grip)$/, "Make a firm fist.", front(CURLED, THUMB.across)],
  [/^((hand-)?open|open-hand|paper|(fingers-)?spread)$/, "Spread all your fingers.", front(SPREAD, THUMB.out)],
  [
    /^((wrist-)?flexion|wave-in)$/,
    "Bend your wrist towards the palm.",
    side(58) + arrow("M104 52q8 20-2 38", 102, 90, 118),
  ],
  [
    /^((wrist-)?extension|wave-out)$/,
    "Bend your wrist back, away from the palm.",
    side(-55) + arrow("M106 72q8-20-2-40", 104, 32, -116),
  ],
  [
    /^(wrist-)?radial(-deviation)?$/,
    "Tilt your hand towards the thumb.",
    tilted(24) + arrow("M36 20q16-13 38-10", 74, 10, 8),
  ],
  [
    /^(wrist-)?ulnar(-deviation)?$/,
    "Tilt your hand towards the little finger.",
    tilted(-32) + arrow("M80 20q-16-13-38-10", 42, 10, 172),
  ],
  [/^(wrist-)?pronation$/, "Turn your palm down.", mirrored(front(STRAIGHT, THUMB.out) + NAILS + TWIST)],
  [/^(wrist-)?supination$/, "Turn your palm up.", front(STRAIGHT, THUMB.out) + CREASES + TWIST],
  [
    /^(scissors|peace|victory)$/,
    "Stretch two fingers apart.",
    front([LITTLE, RING, "M64 56 57 18", "M75 56 86 22"], THUMB.across),
  ],
  [/^point(ing)?$/, "Point with your index finger.", front([...CURLED.slice(0, 3), "M75 56V20"], THUMB.across)],
  [
    /^(ok|okay|pinch)$/,
    "Press your thumb and index finger together.",
    front([...SPREAD.slice(0, 3), "M75 56c4-20 26-18 26-1"], "M74 80q24 0 27-20"),
  ],
  [/^thumbs?-up$/, "Raise your thumb from a fist.", turned(-90, 60, 66, front([LITTLE, RING, CURLED[2], INDEX], "M74 76 88 70h16"))],
];
const UNKNOWN = `<g opacity="0.3">${front(STRAIGHT, THUMB.beside)}</g><text x="60" y="78">?</text>`;

const lookUp = (gesture) =>
  KNOWN.find(([names]) => names.test(gesture.toLowerCase().replace(/[\s_]+/g, "-")));

export const instruction = (gesture) => lookUp(gesture)?.[1] ?? "Make it as you always will.";

// Only our own drawings reach `innerHTML`: the name merely chooses one.
export function draw(target, gesture) {
  if (target.gesture === gesture) return target;
  target.gesture = gesture;
  const drawing = gesture === null ? "" : (lookUp(gesture)?.[2] ?? UNKNOWN);
  target.innerHTML = `<svg viewBox="0 0 120 120" aria-hidden="true">${drawing}</svg>`;
  return target;
}
