// A picture to trace, for each floor. It stays in the browser.

import { distance } from "./geometry.js";

const FIRST_WIDTH = 24; // m, until it is scaled

export class Backdrops {
  constructor() {
    this.byFloor = new Map();
  }

  // As they can be stored: each has its `file`, the `corner` in the south-west and the `metres` of a pixel.
  get kept() {
    return [...this.byFloor].map(([floor, { file, corner, metres }]) => [floor, { file, corner, metres }]);
  }

  async restore(kept) {
    const opened = await Promise.all(kept.map(async ([floor, own]) => [floor, { ...own, image: await createImageBitmap(own.file) }]));
    this.byFloor = new Map(opened);
  }

  // A further floor's picture is most likely drawn to the same scale as the first.
  async add(floor, file) {
    const image = await createImageBitmap(file);
    const [like] = [...this.byFloor.values()].filter((other) => other.image.width === image.width);
    this.byFloor.set(floor, { file, image, corner: like?.corner ?? [0, 0], metres: like?.metres ?? FIRST_WIDTH / image.width });
  }

  shift(floor, [start, end]) {
    const own = this.byFloor.get(floor);
    own.corner = own.corner.map((value, axis) => value + end[axis] - start[axis]);
  }

  // The line's start stays where it is.
  scale(floor, [start, end], length) {
    const [own, factor] = [this.byFloor.get(floor), length / distance(start, end)];
    own.corner = own.corner.map((value, axis) => start[axis] + factor * (value - start[axis]));
    own.metres *= factor;
  }

  bounds(floor) {
    const own = this.byFloor.get(floor);
    return own && [...own.corner, own.corner[0] + own.image.width * own.metres, own.corner[1] + own.image.height * own.metres];
  }

  draw(pen, floor, [x, y]) {
    if (!this.byFloor.has(floor)) return;
    const [west, south, east, north] = this.bounds(floor);
    pen.save();
    pen.globalAlpha = 0.45;
    pen.scale(1, -1);
    pen.drawImage(this.byFloor.get(floor).image, west - x, y - north, east - west, north - south);
    pen.restore();
  }
}
