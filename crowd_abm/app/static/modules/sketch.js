// A drawing's layers, with what was understood of it underneath. It can be zoomed and panned.

import { COLOURS, INK, clamp, h, prepare } from "../dom.js";
import { drawConnectors } from "../floors.js";
import { stroke, trace } from "../layers.js";

const ROLE_INKS = {
  floor: "#8250df",
  obstacles: "#7d5a1e",
  walls: INK,
  windows: "#56B4E9",
  doors: "#0550ae",
  exits: "#1a7f37",
  crowds: "#0072B2",
};
const UNUSED_INK = "#a9b2bd";

// West, south, east and north of some lines; null if there are none.
export function boundsOf(lines) {
  const bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const point of lines.flat()) {
    for (const axis of [0, 1]) {
      bounds[axis] = Math.min(bounds[axis], point[axis]);
      bounds[axis + 2] = Math.max(bounds[axis + 2], point[axis]);
    }
  }
  return bounds[0] <= bounds[2] ? bounds : null;
}

export class Sketch {
  constructor() {
    this.element = h("canvas", {
      role: "img",
      "aria-label": "The drawing, and what was understood of it",
      onwheel: (event) => this.zoom(event),
      onpointermove: (event) => event.buttons && this.pan(event),
    });
    new ResizeObserver(() => this.draw()).observe(this.element);
    this.show([], null, null);
  }

  // Each layer has a name, a role and lines. The `floor` is as drawing.py gives it.
  show(layers, floor, bounds) {
    const moved = String(bounds) !== String(this.bounds);
    Object.assign(this, { layers, floor, bounds });
    if (moved && bounds) Object.assign(this, { middle: [0, 1].map((axis) => (bounds[axis] + bounds[axis + 2]) / 2), magnified: 1 });
    this.draw();
  }

  highlight(name) {
    this.highlighted = name;
    this.draw();
  }

  // The metres in a pixel.
  get pixel() {
    const [west, south, east, north] = this.bounds;
    const { clientWidth, clientHeight } = this.element;
    return (1.08 * Math.max((east - west) / clientWidth, (north - south) / clientHeight, 1e-9)) / this.magnified;
  }

  zoom(event) {
    event.preventDefault();
    if (!this.bounds) return;
    const before = this.pixel;
    this.magnified = clamp(this.magnified * 1.002 ** -event.deltaY, 0.5, 1e4);
    this.middle[0] += (event.offsetX - this.element.clientWidth / 2) * (before - this.pixel);
    this.middle[1] -= (event.offsetY - this.element.clientHeight / 2) * (before - this.pixel);
    this.draw();
  }

  pan({ movementX, movementY }) {
    if (!this.bounds) return;
    this.middle = [this.middle[0] - movementX * this.pixel, this.middle[1] + movementY * this.pixel];
    this.draw();
  }

  draw() {
    const pen = prepare(this.element);
    if (!this.bounds || !this.element.clientWidth) return;
    const { middle, pixel } = this;
    pen.translate(this.element.clientWidth / 2, this.element.clientHeight / 2);
    pen.scale(1 / pixel, -1 / pixel);
    if (this.floor) this.drawFloor(pen);
    for (const { name, role, lines } of this.layers.toReversed()) {
      const isPicked = name === this.highlighted;
      stroke(pen, trace(lines, middle), isPicked ? COLOURS[1] : (ROLE_INKS[role] ?? UNUSED_INK), (isPicked ? 2.5 : 1) * pixel);
    }
  }

  drawFloor(pen) {
    const { middle, pixel, floor } = this;
    const ground = trace(floor.floor, middle);
    const itemsOf = (kind) => trace(floor.items.filter((item) => item.kind === kind && !item.empty).flatMap((item) => item.lines), middle);
    pen.fillStyle = "#fff";
    pen.fill(ground, "evenodd");
    pen.fillStyle = `${ROLE_INKS.crowds}22`;
    pen.fill(itemsOf("crowds"), "evenodd");
    drawConnectors(pen, floor.connectors, middle, pixel);
    stroke(pen, ground, INK, pixel);
    stroke(pen, itemsOf("doors"), ROLE_INKS.doors, 1.5 * pixel);
    stroke(pen, trace(floor.marks.flatMap((mark) => mark.lines), middle), "#bf6a02", 2 * pixel);
    stroke(pen, itemsOf("exits"), ROLE_INKS.exits, 5 * pixel);
  }
}
