// The frames of one run, kept for scrubbing back. Each frame is sorted by person.

const MOST_POSITIONS = 6e6;
const MINDS_KEPT = 60;
const MOST_KEPT_FRAMES = 20000;

class Reel {
  constructor(info, frame) {
    this.info = info;
    this.frames = [frame];
    this.positions = frame.ids.length;
    this.overlays = {};
  }

  get last() {
    return this.frames.at(-1);
  }

  add(frame) {
    this.info = frame.info ?? this.info;
    if (frame.time <= this.last.time) this.positions -= this.frames.pop().ids.length;
    if (frame.smoke && frame.smoke.time === this.last?.smoke?.time) frame.smoke = this.last.smoke;
    this.frames.push(frame);
    delete this.frames.at(-MINDS_KEPT)?.minds; // an older one can be simulated again
    this.positions += frame.ids.length;
    if (this.positions > MOST_POSITIONS || this.frames.length > MOST_KEPT_FRAMES) {
      const recent = this.frames.length - 8;
      this.frames = this.frames.filter((_, index) => index % 2 === 0 || index >= recent);
      this.positions = this.frames.reduce((sum, kept) => sum + kept.ids.length, 0);
    }
  }

  // The index of the last frame that is not after a time.
  indexAt(time) {
    let [low, high] = [0, this.frames.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.frames[middle].time <= time + 1e-6) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  frameAt(time) {
    return this.frames[this.indexAt(time)];
  }

  // Calls visit(i, j) for each person who is at i in one frame and at j in a later one, on the same lap.
  pair(earlier, later, visit) {
    const half = this.info.period / 2 || Infinity;
    for (let i = 0, j = 0; i < earlier.ids.length; i++) {
      while (j < later.ids.length && later.ids[j] < earlier.ids[i]) j++;
      if (later.ids[j] === earlier.ids[i] && Math.abs(later.xy[2 * j] - earlier.xy[2 * i]) < half) visit(i, j);
    }
  }

  // The frame at a time, with everyone moved part of the way to the next.
  moment(time, floor = this.floor) {
    const index = this.indexAt(time);
    const [whole, next] = [this.frames[index], this.frames[index + 1]];
    const frame = floor == null ? whole : frameOnFloor(whole, floor);
    if (!next || time <= frame.time) return { frame, index, xy: frame.xy };
    const share = (time - frame.time) / (next.time - frame.time);
    const xy = frame.xy.slice();
    this.pair(frame, next, (i, j) => {
      xy[2 * i] += share * (next.xy[2 * j] - xy[2 * i]);
      xy[2 * i + 1] += share * (next.xy[2 * j + 1] - xy[2 * i + 1]);
    });
    return { frame, index, xy };
  }
}
