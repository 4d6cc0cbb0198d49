// Drawing, moving and deleting on a snapping grid. Python makes each change and keeps the history.

const TOOLS = { select: "Move", obstacles: "Obstacle", exits: "Exit", crowds: "Crowd", stairs: "Stair" };
const ADVICE = {
  select: "Click a shape to select it, and drag to move it.",
  obstacles: "Drag out a rectangle.",
  exits: "Drag a line, along a wall or across the floor.",
  crowds: "Drag out the area in which people start.",
  stairs: "Drag out a stair to the floor above, from a corner of its foot.",
};

function distanceToLines(lines, [x, y]) {
  return Math.min(...lines.flatMap((line) => line.slice(1).map(([x1, y1], i) => {
    const [x0, y0] = line[i];
    const share = clamp(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1), 0, 1);
    return Math.hypot(x0 + share * (x1 - x0) - x, y0 + share * (y1 - y0) - y);
  })));
}

class Editor {
  constructor(theatre, act) {
    Object.assign(this, { theatre, act, active: false, grid: 0.5, selected: null, gesture: null });
    this.tools = Object.entries(TOOLS).map(([tool, label]) => button(label, () => this.pick(tool), { "data-tool": tool }));
    this.remover = button("Delete", () => this.remove());
    this.advice = h("span", { class: "advice" });
    const grids = [0.1, 0.25, 0.5, 1].map((size) => h("option", { value: size, selected: size === this.grid }, `${size} m`));
    const grid = h("select", { onchange: () => ((this.grid = +grid.value), theatre.redraw()) }, grids);
    this.flights = h("select", { "aria-label": "Shape of the stair" }, ["straight", "two flights"].map((shape) => h("option", {}, shape)));
    this.element = h("div", { class: "toolbar", hidden: true }, h("span", { class: "group" }, this.tools), this.flights, this.remover, h("label", {}, "Grid", grid), this.advice);
    this.probe = h("canvas").getContext("2d");
    this.pick("select");
  }

  toggle(active) {
    this.active = active;
    this.element.hidden = !active;
    this.pick("select");
  }

  pick(tool) {
    this.tool = tool;
    this.tools.forEach((tool_) => tool_.setAttribute("aria-pressed", tool_.dataset.tool === tool));
    this.advice.textContent = ADVICE[tool];
    this.flights.hidden = tool !== "stairs";
    this.select(null);
  }

  select(item) {
    this.selected = item;
    this.remover.disabled = !item;
    this.theatre.redraw();
  }

  // After a change, the selection is the same shape in the new plan, if that is still there.
  follow(items, keep) {
    this.select((keep && items.find(({ kind, index }) => kind === this.selected?.kind && index === this.selected.index)) || null);
  }

  remove() {
    if (this.selected) this.act("edit", { action: "delete", floor: this.theatre.floor, kind: this.selected.kind, index: this.selected.index });
  }

  snap(point) {
    return point.map((value) => +(Math.round(value / this.grid) * this.grid).toFixed(6));
  }

  // Returns whether the press begins an edit; otherwise it pans.
  press(point, pixel) {
    if (!this.active) return false;
    if (this.tool === "select") {
      const items = ["exits", "stairs", "obstacles", "crowds"].flatMap((kind) => this.theatre.plan.items.filter((item) => item.kind === kind).reverse());
      const hit = (item) => (item.closed && this.probe.isPointInPath(trace(item.lines, point), 0, 0, "evenodd")) || distanceToLines(item.lines, point) < 7 * pixel;
      this.select(items.find(hit) ?? null);
      if (!this.selected) return false;
    }
    this.gesture = [point, point];
    return true;
  }

  drag(point) {
    this.gesture[1] = point;
  }

  get shift() {
    const [start, end] = this.gesture;
    return this.snap([end[0] - start[0], end[1] - start[1]]);
  }

  async release() {
    const [start, end] = this.gesture.map((point) => this.snap(point));
    if (this.tool === "stairs") await this.act("edit", { action: "stair", floor: this.theatre.floor, turns: this.flights.selectedIndex > 0, start, end });
    else if (this.tool !== "select") await this.act("edit", { action: "add", floor: this.theatre.floor, kind: this.tool, start, end });
    else if (this.shift.some(Boolean)) await this.act("edit", { action: "move", floor: this.theatre.floor, kind: this.selected.kind, index: this.selected.index, by: this.shift });
    this.gesture = null;
    this.theatre.redraw();
  }

  draw(pen, corner, pixel, [left, bottom, right, top]) {
    if (!this.active) return;
    const step = this.grid * Math.ceil((10 * pixel) / this.grid);
    const first = (edge, axis) => Math.ceil((edge + corner[axis]) / step) * step - corner[axis];
    pen.fillStyle = "#5b667326";
    for (let x = first(left, 0); x < right; x += step) pen.fillRect(x, bottom, pixel, top - bottom);
    for (let y = first(bottom, 1); y < top; y += step) pen.fillRect(left, y, right - left, pixel);
    let lines = this.selected?.lines;
    if (this.gesture && this.tool === "select") lines = lines?.map((line) => line.map(([x, y]) => [x + this.shift[0], y + this.shift[1]]));
    else if (this.gesture) {
      const [[x0, y0], [x1, y1]] = this.gesture.map((point) => this.snap(point));
      lines = [this.tool === "exits" ? [[x0, y0], [x1, y1]] : [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]];
    }
    if (lines) stroke(pen, trace(lines, corner), COLOURS[1], 3 * pixel);
  }
}
