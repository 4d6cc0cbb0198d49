// A picture to trace, for each floor. The work says which and where, so undo covers it. Its pixels stay in the browser.

import { distance } from "./geometry.js";
import { newId } from "./storage.js";

const FIRST_WIDTH = 24; // m, until it is scaled

// A picture has the `key` of its image, its `corner` in the south-west and the `metres` of a pixel.
export class Backdrops {
  constructor(studio) {
    Object.assign(this, { studio, images: new Map() });
  }

  on(floor) {
    const own = this.studio.state?.pictures[this.nameOf(floor)];
    return this.images.get(own?.key) && own;
  }

  nameOf(floor) {
    return this.studio.theatre.building?.floors[floor]?.name;
  }

  async fetchImages(pictures) {
    for (const { key } of Object.values(pictures).filter((own) => !this.images.has(own.key))) {
      const kept = await this.studio.shelf.get("pictures", String(key));
      this.images.set(key, kept && (await createImageBitmap(kept.file)));
    }
  }

  set(floor, picture) {
    return this.studio.act("trace", { floor: this.nameOf(floor), picture });
  }

  // A further floor's picture is most likely drawn to the same scale as the first.
  async add(floor, file, place = null) {
    const [image, key] = [await createImageBitmap(file), newId()];
    const like = place ?? Object.values(this.studio.state.pictures).find((other) => this.images.get(other.key)?.width === image.width);
    this.images.set(key, image);
    await this.studio.shelf.put("pictures", { id: key, file }).catch((error) => this.studio.cannotKeep(error));
    return this.set(floor, { key, corner: like?.corner ?? [0, 0], metres: like?.metres ?? FIRST_WIDTH / image.width });
  }

  shift(floor, [start, end]) {
    const own = this.on(floor);
    return own && this.set(floor, { ...own, corner: own.corner.map((value, axis) => value + end[axis] - start[axis]) });
  }

  // The line's start stays where it is.
  scale(floor, [start, end], length) {
    const [own, factor] = [this.on(floor), length / distance(start, end)];
    return own && this.set(floor, { ...own, metres: own.metres * factor, corner: own.corner.map((value, axis) => start[axis] + factor * (value - start[axis])) });
  }

  bounds(floor) {
    const own = this.on(floor);
    const image = this.images.get(own?.key);
    return own && [...own.corner, own.corner[0] + image.width * own.metres, own.corner[1] + image.height * own.metres];
  }

  draw(pen, floor, [x, y]) {
    if (!this.on(floor)) return;
    const [west, south, east, north] = this.bounds(floor);
    pen.save();
    pen.globalAlpha = 0.45;
    pen.scale(1, -1);
    pen.drawImage(this.images.get(this.on(floor).key), west - x, y - north, east - west, north - south);
    pen.restore();
  }
}
