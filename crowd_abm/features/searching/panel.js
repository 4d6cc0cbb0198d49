// The inspector's panel on a searcher: what they know of this floor, and the ways that they last weighed.

import { fixed, h, svg } from "../../app/static/dom.js";
import { section } from "../../app/static/minds.js";

const [WIDTH, HEIGHT, MARGIN] = [280, 150, 14];
const [KNOWN, UNTRIED, CHOSEN] = ["#57606a", "#b8c0c8", "#D55E00"];

function map({ points, links }, { known, visited, options }, pos) {
  const [xs, ys] = [0, 1].map((axis) => [pos, ...Object.values(points)].map((point) => point[axis]));
  const [west, north] = [Math.min(...xs), Math.max(...ys)];
  const [across, down] = [Math.max(...xs) - west, north - Math.min(...ys)];
  const scale = Math.min((WIDTH - 2 * MARGIN) / (across || 1), (HEIGHT - 2 * MARGIN) / (down || 1), 20);
  const at = ([x, y]) => [(WIDTH - scale * across) / 2 + scale * (x - west), MARGIN + scale * (north - y)];
  const line = ([one, other]) => svg("polyline", { points: `${at(points[one])} ${at(points[other])}`, stroke: known.includes(other) ? KNOWN : UNTRIED, "stroke-dasharray": known.includes(other) ? "" : "3 3" });
  const dot = (point, r, fill, stroke) => svg("circle", { cx: at(point)[0], cy: at(point)[1], r, fill, stroke });
  const dots = known.filter((node) => node in points).map((node) => dot(points[node], 3, visited.includes(node) ? KNOWN : "white", KNOWN));
  const numbers = options.map(({ lookout }, n) => lookout in points && svg("text", { x: at(points[lookout])[0], y: at(points[lookout])[1] + 4, "text-anchor": "middle", "font-size": 13, "font-weight": 700, fill: n ? KNOWN : CHOSEN }, String(n + 1)));
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${scale * down + 2 * MARGIN}`, role: "img", "aria-label": "What they know of this floor" }, links.map(line), dots, numbers, dot(pos, 4.5, "#0072B2", "white"));
}

function inWords({ level, width, walk, bend, sign, others, smoke }) {
  const kind = level ? `leads ${level > 0 ? "towards" : "away from"} the street's level` : `is ${fixed(width, 1)} m wide`;
  const cues = [bend > 135 && "lies behind them", sign && "a sign points there", others > 0 && "others go there", others < 0 && "others come from there", smoke > 0.3 && "there is smoke"];
  return [kind, `${fixed(walk, 0)} m away`, ...cues.filter(Boolean)].join(", ");
}

export default function searching({ thought: { search }, known_ground: ground, pos }) {
  if (!search) return null;
  const ways = search.options.map((way) => h("li", {}, `It ${inWords(way)}. Appeal ${fixed(way.appeal)}, and ${fixed(way.whim)} by whim.`));
  return section("Their search", map(ground, search, pos), h("p", {}, "They have been at the filled dots, and have seen the open ones. The dashed ways are untried. They last chose the first of these:"), h("ol", {}, ways));
}
