// What the live charts show, from the DataCollector's rows that come with the frames. Each can also give its `table`.

import { COLOURS, INK, colour } from "../dom.js";

export const PANE_COLOURS = COLOURS.slice(0, 2);
const FLOW_WINDOW = 5; // s
const MOST_POINTS = 300;
const MOST_DOORS = 8;
const weidmann = (density) => 1.34 * (1 - Math.exp(-1.913 * (1 / density - 1 / 5.4)));
const named = (series, prefix) => Object.keys(series).filter((key) => key.startsWith(prefix));
const nameIn = (key) => key.slice(key.indexOf(":") + 1);
export const thinned = (items, most = MOST_POINTS) => items.filter((_, i) => i % Math.ceil(items.length / most) === 0 || i === items.length - 1);

// `panes` have a `reel`, its `frames` up to the playhead, a `letter` and a `caption`. `values` has a function for each line.
function overTime({ panes, head }, title, values, y = { suggestedMax: 1 }) {
  const lines = Object.entries(values);
  const series = panes.flatMap(({ reel, frames, letter, caption }, pane) =>
    lines.map(([name, value], n) => ({
      label: lines.length > 1 ? (pane ? "" : name) : caption,
      tint: lines.length > 1 ? colour(n) : PANE_COLOURS[pane],
      data: thinned(frames).map((frame) => ({ x: frame.time, y: value(frame, reel) ?? null })),
      isLine: true,
      isDashed: lines.length > 1 && letter === "B",
    })));
  const rows = () => panes.flatMap(({ reel, frames, letter }) => frames.map((frame) => [letter, frame.time, ...lines.map(([, value]) => value(frame, reel))]));
  const dashes = lines.length > 1 && panes.length > 1 ? " (B dashed)" : "";
  return { title: title + dashes, kind: "points", series, hasKey: lines.length > 1, x: { name: "s", max: Math.max(10, head) }, y, table: () => [["pane", "time", ...Object.keys(values)], ...rows()] };
}

// The grey dots are earlier runs of the same scenario, with the same model and preset.
function byDensity({ panes, ghosts }, title, height, top) {
  const clouds = panes.map(({ frames, letter, caption }, pane) => ({ letter, label: caption, tint: `${PANE_COLOURS[pane]}66`, samples: frames.flatMap((frame) => frame.samples) }));
  const earlier = [...ghosts].filter(([label]) => panes.some(({ reel }) => reel.info.label === label));
  clouds.push(...earlier.map(([label, samples]) => ({ letter: `earlier: ${label}`, label: `earlier: ${label}`, tint: "#aab3bd55", samples })));
  const dots = clouds.map(({ label, tint, samples }) => ({ label, tint, data: thinned(samples, 2 * MOST_POINTS).map(([x, speed]) => ({ x, y: height(x, speed) })) }));
  const curve = Array.from({ length: 54 }, (_, n) => (n + 1) / 10).map((x) => ({ x, y: height(x, weidmann(x)) }));
  const rows = () => clouds.flatMap(({ letter, samples }) => samples.map(([density, speed]) => [letter, density, speed, density * speed]));
  const series = [{ label: "Weidmann", tint: INK, data: curve, isLine: true }, ...dots];
  return { title, kind: "points", series, x: { name: "people/m²; the line is Weidmann's", suggestedMax: 6 }, y: { suggestedMax: top }, table: () => [["pane", "density", "speed", "flow"], ...rows()] };
}

function flowOut(frame, reel) {
  const left = ({ series }) => named(series, "exit:").reduce((sum, key) => sum + series[key], 0);
  const before = reel.frameAt(frame.time - FLOW_WINDOW);
  return (left(frame) - left(before)) / Math.max(frame.time - before.time, FLOW_WINDOW);
}

function use({ panes }) {
  const latest = panes.map(({ frames }) => frames.at(-1).series);
  const keysOf = (prefix) => [...new Set(latest.flatMap((series) => named(series, prefix)))];
  const keys = [...keysOf("gate:"), ...(keysOf("door:").length > MOST_DOORS ? [] : keysOf("door:")), ...keysOf("exit:")];
  const series = panes.map(({ letter, caption }, pane) => ({ label: caption, tint: PANE_COLOURS[pane], stack: letter, data: keys.map((key) => latest[pane][key] ?? 0) }));
  const rows = () => panes.flatMap(({ letter }, pane) => keys.filter((key) => key in latest[pane]).map((key) => [letter, nameIn(key), latest[pane][key]]));
  return { title: "People by exit, door and gate", kind: "bars", labels: keys.map(nameIn), series, table: () => [["pane", "name", "people"], ...rows()] };
}

function gatesByTemperament({ panes }) {
  const [uses, { temperament }] = [panes.map(({ frames }) => frames.at(-1).gate_use ?? {}), panes[0].reel.info.names];
  const labels = Object.keys(uses[0]);
  const series = panes.flatMap(({ letter }, pane) => temperament.map((name, n) => ({ label: pane ? "" : name, tint: colour(n), stack: letter, data: labels.map((gate) => uses[pane][gate]?.[n] ?? 0) })));
  const rows = () => panes.flatMap(({ letter }, pane) => Object.entries(uses[pane]).map(([gate, counts]) => [letter, gate, ...counts]));
  return { title: `Gates by temperament${panes.length > 1 ? ", A above B" : ""}`, kind: "bars", labels, series, table: () => [["pane", "gate", ...temperament], ...rows()] };
}

const KINDS = {
  remaining: (view) => overTime(view, "People remaining", { remaining: ({ series }) => series.remaining }),
  flow: (view) => (view.panes[0].reel.info.period ? byDensity(view, "Flow (1/(m s)) by density", (density, speed) => density * speed, 2) : overTime(view, "Flow out (people/s)", { flow: flowOut })),
  use: (view) => (view.colourBy === "temperament" && Object.keys(view.panes[0].frames[0].gate_use ?? {}).length ? gatesByTemperament(view) : use(view)),
  diagram: (view) => byDensity(view, "Speed (m/s) by density", (_, speed) => speed, 2),
  speed: (view) => overTime(view, "Mean speed (m/s)", { speed: ({ series }) => series.mean_speed }),
};

// Any other name is a series of the run, or the first part of several, such as a chain of states. Null if there is none.
export function chartOf(name, view) {
  if (Object.hasOwn(KINDS, name)) return KINDS[name](view);
  const keys = [...new Set(view.panes.flatMap(({ reel }) => Object.keys(reel.last.series).filter((key) => key === name || key.startsWith(`${name}:`))))];
  const values = Object.fromEntries(keys.map((key) => [key === name ? key : nameIn(key), ({ series }) => series[key]]));
  const title = name === "state" ? "Share at each pace" : keys[0] === name ? `${name.replaceAll("_", " ")}, over time` : `${name}, by kind over time`;
  return keys.length ? overTime(view, title, values, {}) : null;
}
