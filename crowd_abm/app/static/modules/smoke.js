// The smoke of a frame, drawn over the floor in the plan's own metres.

import { h } from "../dom.js";

const UNKNOWN = 255;
const [GREY, UNKNOWN_TINT] = [[58, 52, 48], [130, 80, 223, 28]];
const MOST_OPAQUE = 0.72; // so that people still show in it

// A smoke has its `extent`, and `cells` by floor, row and column. The picture's first row is the southmost.
function pictureOf(smoke, floor) {
  const { columns, rows, cells } = smoke;
  smoke.pictures ??= new Map();
  if (!smoke.pictures.has(floor)) {
    const [canvas, image] = [h("canvas", { width: columns, height: rows }), new ImageData(columns, rows)];
    cells.subarray(floor * rows * columns, (floor + 1) * rows * columns).forEach((level, cell) => {
      image.data.set(level === UNKNOWN ? UNKNOWN_TINT : [...GREY, MOST_OPAQUE * level], 4 * cell);
    });
    canvas.getContext("2d").putImageData(image, 0, 0);
    smoke.pictures.set(floor, canvas);
  }
  return smoke.pictures.get(floor);
}

let shown = [];

// `place` gives the pen's coordinates of a point of the plan, and `ground` is the path to which it is clipped.
export function drawSmoke(pen, smoke, floor, ground, place) {
  if (!smoke) return;
  if (!shown.includes(smoke)) {
    shown[1]?.pictures?.clear(); // a run has hundreds of them
    shown = [smoke, shown[0]];
  }
  const [west, east, south, north] = smoke.extent;
  const [[x, y], right, up] = [place(west, south), place(east, south), place(west, north)];
  pen.save();
  pen.clip(ground, "evenodd");
  pen.transform(right[0] - x, right[1] - y, up[0] - x, up[1] - y, x, y);
  pen.imageSmoothingEnabled = true;
  pen.drawImage(pictureOf(smoke, floor), 0, 0, 1, 1);
  pen.restore();
}
