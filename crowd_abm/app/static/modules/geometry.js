// Snapping and picking. Points are [x, y] in metres, and `pixel` is a screen pixel in metres.

import { clamp } from "../dom.js";
import { NOUNS } from "./tools.js";

const REACH = 8; // pixels

export const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
export const isNear = (one, other, pixel) => distance(one, other) < REACH * pixel;
export const onGrid = (point, grid) => point.map((value) => +(Math.round(value / grid) * grid).toFixed(6));
export const rectangle = ([x0, y0], [x1, y1]) => [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]];

const segments = (lines) => lines.flatMap((line) => line.slice(1).map((point, n) => [line[n], point]));
const nearest = (points, point) => points.reduce((best, own) => (best && distance(best, point) <= distance(own, point) ? best : own), null);

function onSegment([[x0, y0], [x1, y1]], [x, y]) {
  const share = clamp(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1), 0, 1);
  return [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
}

function encloses(lines, [x, y]) {
  const crosses = ([[x0, y0], [x1, y1]]) => y0 > y !== y1 > y && x < x0 + ((y - y0) / (y1 - y0)) * (x1 - x0);
  return segments(lines).filter(crosses).length % 2 === 1;
}

// To a corner if one is near, else along a wall, else to the grid.
export function snapped(point, items, grid, pixel) {
  const solid = items.filter(({ kind }) => kind === "floors" || kind === "obstacles");
  const corner = nearest(solid.flatMap(({ handles }) => handles), point);
  if (corner && isNear(corner, point, pixel)) return corner;
  const walls = segments(solid.flatMap(({ handles, lines }) => (handles.length === 2 ? [handles] : lines)));
  const [wall] = walls.filter((own) => isNear(onSegment(own, point), point, pixel));
  return wall ? onSegment(wall, onGrid(point, grid)).map((value) => +value.toFixed(6)) : onGrid(point, grid);
}

// A floor is picked by its edge only, so that a drag on it can pan.
export function itemAt(items, point, pixel) {
  const isHit = ({ kind, closed, lines }) =>
    (closed && kind !== "floors" && encloses(lines, point)) || segments(lines).some((own) => isNear(onSegment(own, point), point, pixel));
  return Object.keys(NOUNS).flatMap((kind) => items.filter((item) => item.kind === kind).reverse()).find(isHit) ?? null;
}
