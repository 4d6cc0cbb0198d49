// The whole building in 3D: a parallel projection onto the stage's own canvas, painted from the bottom up.

import { FAINT, FEATURES, INK, button, clamp, h, shorten } from "../dom.js";
import { STEPS_FILL, STEPS_INK } from "../floors.js";
import { colouring, stroke, trace } from "../layers.js";
import { ITEM_COLOURS, SHUT, SOLID, isShut } from "../stage.js";
import { drawSmoke } from "./smoke.js";

const WALL = 0.9; // m; cut off low, so that people show behind it
const BODY = 1.7; // m
const MOST_APART = 8; // times the true distance
const TREADS = 8;
const MOST_NAMES = 25;

export class SolidView {
  constructor(theatre) {
    Object.assign(this, { theatre, active: false, scenes: new WeakMap(), spots: [] });
    this.toggle = button("3D", () => this.show(!this.active), { class: "chip", "aria-pressed": false });
    this.apart = h("input", { type: "range", min: 1, max: MOST_APART, step: 0.25, oninput: () => theatre.redraw() });
    this.alone = h("input", { type: "checkbox", onchange: () => theatre.redraw() });
    const advice = h("span", { class: "advice" }, "Drag to turn it; hold Shift to pan.");
    this.ofFloors = [h("label", {}, "Pull apart", this.apart), h("label", {}, this.alone, "Only the picked floor")];
    this.options = h("span", { class: "options", hidden: true }, this.ofFloors, advice);
    theatre.viewBar.append(this.toggle, this.options);
  }

  show(active) {
    this.active = active;
    this.toggle.setAttribute("aria-pressed", active);
    this.options.hidden = !active;
    for (const overlay of this.theatre.toggles) overlay.hidden = active;
    if (active) this.theatre.look(this.theatre.colourBy, []);
    this.theatre.fit();
  }

  // A few floors are pulled so far apart that each can be seen into. A tower would become a needle.
  fit() {
    const { bounds, floors } = this.theatre.building;
    const heights = floors.map(({ elevation }) => elevation);
    const storey = (Math.max(...heights) - Math.min(...heights)) / Math.max(1, floors.length - 1);
    Object.assign(this, { turn: 0.5, tilt: 0.45, shift: [0, 0] });
    this.apart.value = clamp((0.6 * (bounds[3] - bounds[1])) / Math.max(storey, 1), 1, floors.length > 5 ? 1.5 : 4);
    for (const label of this.ofFloors) label.hidden = floors.length < 2;
  }

  drag(across, down, pans) {
    if (pans) this.shift = [this.shift[0] + across, this.shift[1] + down];
    else Object.assign(this, { turn: this.turn + across / 200, tilt: clamp(this.tilt + down / 200, 0.1, 1.5) });
  }

  personAt({ pane }, x, y) {
    let [best, least] = [null, 16];
    for (const [id, across, down] of this.spots[pane] ?? []) {
      const distance = Math.hypot(across - x, down - y);
      if (distance <= least) [best, least] = [id, distance];
    }
    return best;
  }

  draw(pen, stage) {
    const { theatre } = this;
    const building = theatre.buildings[stage.pane];
    const picked = Math.min(theatre.floor, building.floors.length - 1);
    const shown = [...building.floors.keys()].filter((floor) => !this.alone.checked || floor === picked);
    shown.sort((one, other) => building.floors[one].elevation - building.floors[other].elevation);
    const lens = this.lens(stage, shown.map((floor) => building.floors[floor].elevation));
    const scene = this.scene(building, lens, shown);
    const crowd = stage.reel && this.crowd(stage, lens, building, shown);
    const { shut = [], smoke } = stage.reel?.frameAt(theatre.time) ?? {};
    shown.forEach((floor, level) => {
      drawFloor(pen, scene[level], shut, floor === picked && shown.length > 1);
      drawSmoke(pen, smoke, floor, scene[level].ground, (x, y) => lens.place(x, y, building.floors[floor].elevation));
      if (crowd) drawBodies(pen, crowd, level, lens);
    });
    if (building.floors.length > 1) drawNames(pen, scene);
    const watched = theatre.watched?.[0] === stage.pane && this.spots[stage.pane].find(([id]) => id === theatre.watched[1]);
    if (watched) drawRing(pen, watched, lens);
  }

  // Where a point of the building is on the canvas. The scale does not depend on the turn, or it would pulse.
  lens({ canvas }, heights) {
    const { view, camera, buildings } = this.theatre;
    const all = this.alone.checked ? heights : buildings.flatMap(({ floors, solids }) => [...floors.map(({ elevation }) => elevation), ...solids.map(({ corners }) => corners[0][2])]);
    const [low, high, apart] = [Math.min(...all), Math.max(...all), this.apart.valueAsNumber];
    const [west, south, east, north] = view;
    const [across, rise, lean] = [Math.hypot(east - west, north - south), Math.cos(this.tilt), Math.sin(this.tilt)];
    const fit = Math.min((canvas.clientWidth - 40) / across, (canvas.clientHeight - 50) / (across * lean + ((high - low) * apart + BODY) * rise));
    const [scale, cos, sin] = [Math.max(fit, 1e-4) * camera.zoom, Math.cos(this.turn), Math.sin(this.turn)];
    const [left, top] = [canvas.clientWidth / 2 + this.shift[0], canvas.clientHeight / 2 + this.shift[1]];
    const place = (x, y, height, above = 0) => {
      const [dx, dy, up] = [x - (west + east) / 2, y - (south + north) / 2, (height - (low + high) / 2) * apart + above];
      return [left + scale * (cos * dx - sin * dy), top - scale * ((sin * dx + cos * dy) * lean + up * rise)];
    };
    return { place, scale, rise, key: String([left, top, scale, this.turn, this.tilt, apart, heights]) };
  }

  // The building's paths are kept for as long as the view stays the same.
  scene(building, lens, shown) {
    if (this.scenes.get(building)?.key !== lens.key) {
      const solidsFrom = (floor) => building.solids.filter((solid) => solid.floor === floor);
      this.scenes.set(building, { key: lens.key, floors: shown.map((floor) => projected(building.floors[floor], solidsFrom(floor), lens)) });
    }
    return this.scenes.get(building).floors;
  }

  // By level and colour, the places of people's feet. Someone on a stair is painted with the floor below.
  crowd({ reel, pane }, { place, scale, rise }, { floors }, shown) {
    const { time, colourBy } = this.theatre;
    const { frame, index, xy } = reel.moment(time, null);
    const [heights, next] = [frame.height.slice(), reel.frames[index + 1]];
    const share = next ? clamp((time - frame.time) / (next.time - frame.time), 0, 1) : 0;
    if (share) {
      reel.pair(frame, next, (i, j) => {
        heights[i] += share * (next.height[j] - heights[i]);
      });
    }
    const [palette, pick] = colouring(reel, frame, colourBy);
    const levels = shown.map(() => palette.map(() => []));
    this.spots[pane] = [];
    frame.ids.forEach((id, i) => {
      if (this.alone.checked && frame.floor[i] !== shown[0]) return;
      const feet = place(reel.info.corner[0] + xy[2 * i], reel.info.corner[1] + xy[2 * i + 1], heights[i]);
      levels[Math.max(0, shown.findLastIndex((floor) => floors[floor].elevation <= heights[i] + 0.01))][pick(i)].push(feet);
      this.spots[pane].push([id, feet[0], feet[1] - (scale * rise * BODY) / 2]);
    });
    return { palette, levels };
  }
}

function projected({ name, elevation, floor, items }, solids, { place }) {
  const onScreen = (lines) => trace(lines, [0, 0]);
  const flat = (lines, above = 0) => lines.map((line) => line.map(([x, y]) => place(x, y, elevation, above)));
  const blocks = items.filter(({ kind }) => kind === "obstacles" || kind === "gates").flatMap(({ lines }) => lines);
  const panel = (one, other) => {
    const [left, right] = flat([[one, other]])[0][0][0] < flat([[one, other]])[0][1][0] ? [one, other] : [other, one];
    return [...flat([[left, right]])[0], ...flat([[right, left]], WALL)[0]]; // all the same way round, or overlaps would cancel
  };
  const corners = (kinds) => solids.filter(({ kind }) => kinds.includes(kind)).map((solid) => [...solid.corners, solid.corners[0]].map((corner) => place(...corner)));
  const treads = corners(["flight"]).flatMap(([a, b, c, d]) =>
    Array.from({ length: TREADS }, (_, n) => [[a, d], [b, c]].map(([low, high]) => low.map((value, axis) => value + (n / TREADS) * (high[axis] - value)))));
  return {
    name,
    label: flat(floor).flat().reduce((leftmost, point) => (point[0] < leftmost[0] ? point : leftmost), [Infinity, 0]),
    ground: onScreen(flat(floor)),
    walls: onScreen([...floor, ...blocks].flatMap((line) => line.slice(1).map((point, n) => panel(line[n], point)))),
    tops: onScreen(flat(blocks, WALL)),
    steps: corners(["flight", "landing"]).map((line) => onScreen([line])),
    treads: onScreen(treads),
    shafts: onScreen(corners(["shaft"])),
    openings: items.filter(({ kind, closed }) => kind === "exits" || kind === "doors" || (FEATURES.kinds[kind]?.furniture && !closed)).map((item) => ({ item, path: onScreen(flat(item.lines)) })),
  };
}

function drawFloor(pen, floor, shut, isPicked) {
  pen.fillStyle = isPicked ? "#f1f7fbd8" : "#ffffffb0";
  pen.fill(floor.ground, "evenodd");
  pen.fillStyle = "#8c96a348";
  pen.fill(floor.walls);
  pen.fillStyle = SOLID;
  pen.fill(floor.tops, "evenodd");
  stroke(pen, floor.ground, isPicked ? ITEM_COLOURS.crowds : FAINT, isPicked ? 1.6 : 0.8);
  for (const { item, path } of floor.openings) stroke(pen, path, isShut(item, shut) ? SHUT : ITEM_COLOURS[item.kind], item.kind === "exits" ? 4 : 2);
  pen.fillStyle = STEPS_FILL;
  for (const path of floor.steps) {
    pen.fill(path);
    stroke(pen, path, STEPS_INK, 0.8);
  }
  stroke(pen, floor.treads, `${STEPS_INK}70`, 0.6);
  stroke(pen, floor.shafts, `${STEPS_INK}90`, 0.8);
}

function drawBodies(pen, { palette, levels }, level, { scale, rise }) {
  const [width, tall] = [Math.max(1.6, 0.4 * scale), Math.max(1.6, scale * rise * (BODY - 0.3))];
  levels[level].forEach((members, group) => {
    pen.fillStyle = palette[group];
    for (const [x, y] of members) {
      pen.fillRect(x - width / 2, y - tall, width, tall);
      if (width < 4) continue;
      pen.beginPath();
      pen.arc(x, y - tall - 0.4 * width, 0.42 * width, 0, 2 * Math.PI);
      pen.fill();
    }
  });
}

function drawNames(pen, floors) {
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "right", textBaseline: "middle", fillStyle: INK });
  for (const { name, label } of floors.filter((_, level) => level % Math.ceil(floors.length / MOST_NAMES) === 0)) {
    pen.fillText(shorten(name, 16), Math.max(label[0] - 6, pen.measureText(shorten(name, 16)).width + 2), label[1]);
  }
}

function drawRing(pen, [, x, y], { scale }) {
  const ring = new Path2D();
  ring.arc(x, y, Math.max(7, scale), 0, 2 * Math.PI);
  stroke(pen, ring, "white", 5);
  stroke(pen, ring, INK, 2);
}
