// Drawing on a stage, by dragging, by clicking or with the keys. Python makes each change and keeps the history.

import { COLOURS, INK, clamp } from "../dom.js";
import { stroke, trace } from "../layers.js";
import { Backdrops } from "./backdrop.js";
import { EditorPanel } from "./editor-panel.js";
import { distance, isNear, itemAt, onGrid, rectangle, snapped } from "./geometry.js";
import { ARROWS } from "./handling.js";
import { boundsOf } from "./sketch.js";
import { TOOLS } from "./tools.js";

const HIGHLIGHT = COLOURS[1];
const EDGE = 30; // pixels that the cross keeps from the rim of the view
const isSame = (one, other) => one?.kind === other?.kind && one?.index === other?.index;
const metres = (length) => `${+length.toFixed(2)} m`;

// `studio` carries out requests, selects a pane, and keeps the work.
export class Editor {
  constructor(theatre, studio) {
    Object.assign(this, { theatre, studio, active: false, grid: 0.5, selected: null, points: [], cursor: null, grip: null });
    this.backdrops = new Backdrops(studio);
    this.panel = new EditorPanel(this);
    this.pick("select");
  }

  get items() {
    return this.theatre.plan?.items ?? [];
  }

  get extraBounds() {
    return [this.active && this.backdrops.bounds(this.theatre.floor)].filter(Boolean);
  }

  toggle(active) {
    this.active = active;
    this.pick("select");
  }

  pick(tool) {
    Object.assign(this, { tool, points: [], grip: null });
    this.select(null);
  }

  select(item) {
    this.selected = item;
    this.panel.update();
    this.theatre.redraw();
  }

  // After a change, the selection is the same item in the new plan, if that is still there.
  follow() {
    this.select((this.selected && this.items.find((item) => isSame(item, this.selected))) ?? null);
  }

  send(action, details = {}) {
    return this.studio.act("edit", { action, pane: this.theatre.pane, floor: this.theatre.floor, ...details });
  }

  change(action, details) {
    const { kind, index } = this.selected;
    return this.send(action, { kind, index, ...details });
  }

  remove() {
    if (!this.selected) return;
    this.change("delete");
    this.select(null);
  }

  async addFloor() {
    if (await this.send("add_floor")) this.theatre.showFloor(this.theatre.building.floors.length - 1);
  }

  // Returns whether the press begins an edit; otherwise it pans.
  press(point, pixel, pane) {
    if (!this.active) return false;
    this.studio.selectPane(pane);
    this.hover(point, pixel, false);
    if (this.tool !== "select") {
      this.grip = { from: this.cursor };
      return true;
    }
    const handle = this.selected?.handles.find((own) => isNear(own, point, pixel));
    if (!handle) this.select(itemAt(this.items, point, pixel));
    if (!handle && (this.selected?.kind ?? "floors") === "floors") return false;
    this.grip = { handle, from: point, to: point };
    return true;
  }

  hover(point, pixel, isDragging) {
    if (!this.active) return;
    const others = this.items.filter((item) => !(this.grip?.handle && item === this.selected));
    this.cursor = ["scale", "shift"].includes(this.tool) ? point : snapped(point, others, this.grid, pixel);
    this.pixel = pixel;
    if (this.grip && isDragging) Object.assign(this.grip, { to: point, moved: true });
    this.theatre.stale = true;
  }

  abandonDrag() {
    this.grip = null;
  }

  release(moved) {
    const { grip, cursor, tool } = this;
    if (!grip) return;
    const by = this.shift;
    this.grip = null;
    if (tool !== "select") {
      if (moved && !this.points.length) this.finish([grip.from, cursor]);
      else this.addPoint(cursor);
    } else if (moved && grip.handle) this.change("reshape", { handle: grip.handle, to: cursor });
    else if (moved && by.some(Boolean)) this.change("move", { by });
    this.theatre.redraw();
  }

  get shift() {
    const { from, to = from } = this.grip;
    return onGrid([to[0] - from[0], to[1] - from[1]], this.grid);
  }

  // An area ends with a click on its first or last corner. Two corners are those of a rectangle.
  addPoint(point) {
    const { points } = this;
    const closes = points.length > 0 && [points[0], points.at(-1)].some((own) => isNear(own, point, Math.min(this.pixel, this.grid / 10)));
    if (!closes) points.push(point);
    if (points.length > 1 && (closes || TOOLS[this.tool].draws !== "area")) this.finish(points);
  }

  async finish(points) {
    const { tool, items: before, theatre } = this;
    this.points = [];
    if (tool === "scale") return this.panel.askLength(points);
    if (tool === "shift") return this.backdrops.shift(theatre.floor, points);
    if (!(await this.send("add", { tool: tool === "stair" && this.panel.turns ? "switchback" : tool, points }))) return;
    const mayBeSolid = tool === "wall" || tool === "obstacle";
    const isNew = (item) => (mayBeSolid || !["obstacles", "floors"].includes(item.kind)) && !before.some((old) => isSame(old, item));
    const added = this.items.filter(isNew); // seats come with a crowd
    this.select(added.findLast(({ kind }) => kind !== "crowds") ?? added.at(-1) ?? null);
  }

  // Returns whether the key was the editor's. The arrows move the selection, or else a cross with which to draw.
  pressKey({ key, shiftKey }, stage) {
    if (!this.active) return false;
    this.studio.selectPane(stage.pane);
    const step = ARROWS[key]?.map((way) => way * this.grid * (shiftKey ? 5 : 1));
    this.cursor ??= onGrid([this.theatre.camera.x, this.theatre.camera.y], this.grid);
    this.pixel = 1 / stage.scale;
    if (step && this.tool === "select" && this.selected) this.change("move", { by: step });
    else if (step) this.cursor = onGrid(this.cursor.map((value, axis) => value + step[axis]), this.grid);
    else if (key === "Enter" && this.tool === "select") this.select(itemAt(this.items, this.cursor, this.pixel));
    else if (key === "Enter") this.addPoint(this.cursor);
    else if (key === "Escape") this.pick(this.points.length ? this.tool : "select");
    else return false;
    this.keepInView(stage);
    return true;
  }

  keepInView(stage) {
    const { camera } = this.theatre;
    const [across, up] = [stage.canvas.clientWidth, stage.canvas.clientHeight].map((side) => Math.max(0, side / 2 - EDGE) / stage.scale);
    Object.assign(camera, { x: clamp(camera.x, this.cursor[0] - across, this.cursor[0] + across), y: clamp(camera.y, this.cursor[1] - up, this.cursor[1] + up) });
  }

  // The lines of what is being drawn or moved, or else of the selection.
  get outline() {
    const { grip, points, cursor, selected } = this;
    const corners = points.length ? [...points, cursor] : grip?.moved && this.tool !== "select" ? [grip.from, cursor] : null;
    if (corners?.length === 2 && TOOLS[this.tool].draws !== "line") {
      const mayBeASide = points.length && TOOLS[this.tool].draws === "area";
      return [rectangle(...corners), ...(mayBeASide ? [corners] : [])];
    }
    if (corners) return [corners];
    if (!selected || !grip?.moved) return selected?.lines;
    if (!grip.handle) return selected.lines.map((line) => line.map(([x, y]) => [x + this.shift[0], y + this.shift[1]]));
    const { handles, lines } = selected;
    const place = handles.indexOf(grip.handle);
    if (handles.length === 2) return [[handles[1 - place], cursor]];
    const isBox = handles.length === 4 && handles.every(([x, y], n) => x === handles[(n + 1) % 4][0] || y === handles[(n + 1) % 4][1]);
    if (isBox) return [rectangle(handles[(place + 2) % 4], cursor)];
    return lines.map((line) => line.map((point) => (distance(point, grip.handle) < 1e-3 ? cursor : point)));
  }

  drawBackdrop(pen, corner) {
    if (this.active) this.backdrops.draw(pen, this.theatre.floor, corner);
  }

  draw(pen, corner, pixel, [left, bottom, right, top], pane) {
    if (!this.active) return;
    const step = this.grid * Math.ceil((10 * pixel) / this.grid);
    const first = (edge, axis) => Math.ceil((edge + corner[axis]) / step) * step - corner[axis];
    pen.fillStyle = "#5b667326";
    for (let x = first(left, 0); x < right; x += step) pen.fillRect(x, bottom, pixel, top - bottom);
    for (let y = first(bottom, 1); y < top; y += step) pen.fillRect(left, y, right - left, pixel);
    if (pane !== this.theatre.pane) return;
    stroke(pen, trace(this.outline ?? [], corner), HIGHLIGHT, 2.5 * pixel);
    const square = ([x, y]) => rectangle([x - 4 * pixel, y - 4 * pixel], [x + 4 * pixel, y + 4 * pixel]);
    const handles = trace((this.tool === "select" && !this.grip?.moved ? (this.selected?.handles ?? []) : this.points).map(square), corner);
    pen.fillStyle = "white";
    pen.fill(handles);
    stroke(pen, handles, HIGHLIGHT, 1.5 * pixel);
    if (!this.cursor || (this.tool === "select" && this.selected)) return;
    const [[x, y], arm] = [this.cursor, 7 * pixel];
    stroke(pen, trace([[[x - arm, y], [x + arm, y]], [[x, y - arm], [x, y + arm]]], corner), INK, 1.5 * pixel);
  }

  drawDimensions(pen, stage) {
    const lines = this.active && stage.pane === this.theatre.pane && this.outline;
    if (!lines?.length || (this.selected?.width && !this.grip?.moved && !this.points.length)) return; // its label has its width
    const [west, south, east, north] = boundsOf(lines);
    const isOpen = distance(lines[0][0], lines[0].at(-1)) > 0;
    const text = isOpen ? metres(distance(...lines[0].slice(-2))) : `${+(east - west).toFixed(2)} × ${metres(north - south)}`;
    const [x, y] = stage.toScreen((west + east) / 2, north);
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center", lineWidth: 4, strokeStyle: "white", fillStyle: "#a34700" });
    pen.strokeText(text, x, y - 12);
    pen.fillText(text, x, y - 12);
  }
}
