// One pane: a canvas at true scale, with zoom, pan and picking.

const ITEM_COLOURS = { exits: "#1a7f37", doors: "#0550ae", crowds: "#0072B2", ...Object.fromEntries(Object.entries(FEATURES.kinds).filter(([, { tint }]) => tint).map(([kind, { tint }]) => [kind, tint])), zones: "#9a6700", measurements: "#57606a" };
const MOST_LABELS = 8;
const ROOM_FOR_LABELS = 70; // pixels a metre, from which any number are shown
const SOLID = "#cfd6de";
const SHUT = "#cf222e";
const isShut = ({ kind, name }, shut) => ["exits", "doors"].includes(kind) && shut.includes(name);
const shelteredIn = (series) => Object.entries(FEATURES.shelters).filter(([key]) => series?.[key]).map(([key, where]) => [series[key], where]);

class Stage {
  constructor(theatre, pane) {
    Object.assign(this, { theatre, pane });
    this.canvas = h("canvas", { role: "img", "aria-label": "The crowd", tabindex: 0 });
    this.caption = h("div", { class: "caption" });
    this.key = h("div", { class: "legend" });
    const zoom = (factor) => () => theatre.zoom(factor);
    const tools = h("div", { class: "zoom" }, button("+", zoom(1.4), { "aria-label": "Zoom in" }), button("−", zoom(1 / 1.4), { "aria-label": "Zoom out" }), button("Fit", () => theatre.fit()));
    this.element = h("div", { class: "stage" }, this.canvas, this.caption, this.key, tools);
    theatre.onStage(this);
  }

  get reel() {
    return this.theatre.reels[this.pane];
  }

  // Pixels a metre. The camera's zoom is 1 when the plan just fits.
  get scale() {
    const [west, south, east, north] = this.theatre.view;
    const fit = Math.min((this.canvas.clientWidth - 70) / (east - west), (this.canvas.clientHeight - 90) / (north - south));
    return Math.max(fit, 1e-4) * this.theatre.camera.zoom;
  }

  toWorld(x, y) {
    const { camera } = this.theatre;
    return [camera.x + (x - this.canvas.clientWidth / 2) / this.scale, camera.y - (y - this.canvas.clientHeight / 2) / this.scale];
  }

  toScreen(x, y) {
    const { camera } = this.theatre;
    return [this.canvas.clientWidth / 2 + (x - camera.x) * this.scale, this.canvas.clientHeight / 2 - (y - camera.y) * this.scale];
  }

  get plan() {
    return this.theatre.planOf(this.pane);
  }

  personAt([x, y]) {
    if (!this.reel) return null;
    const { frame, xy } = this.reel.moment(this.theatre.time);
    const [x0, y0] = this.reel.info.corner;
    let [best, least] = [null, Math.max(0.5, 14 / this.scale)];
    frame.ids.forEach((id, i) => {
      const distance = Math.hypot(x0 + xy[2 * i] - x, y0 + xy[2 * i + 1] - y);
      if (distance < least) [best, least] = [id, distance];
    });
    return best;
  }

  draw() {
    const { theatre, reel } = this;
    const pen = prepare(this.canvas);
    const moment = reel?.moment(theatre.time);
    if (theatre.solid.active) theatre.solid.draw(pen, this);
    else this.drawPlan(pen, moment);
    this.writeCaption(moment);
  }

  drawPlan(pen, moment) {
    const { theatre, reel, plan } = this;
    const corner = reel?.info.corner ?? plan.bounds.slice(0, 2);
    const pixel = 1 / this.scale;
    const floor = trace(plan.floor, corner);
    const [left, bottom] = this.toWorld(0, this.canvas.clientHeight).map((value, axis) => value - corner[axis]);
    const view = [left - 1, bottom - 1, left + this.canvas.clientWidth * pixel + 1, bottom + this.canvas.clientHeight * pixel + 1];
    pen.save();
    pen.translate(...this.toScreen(...corner));
    pen.scale(1 / pixel, -1 / pixel);
    pen.fillStyle = "white";
    pen.fill(floor, "evenodd");
    theatre.editor?.drawBackdrop(pen, corner);
    if (reel) this.drawGround(pen, floor, moment, pixel);
    const veil = (ground) => Stage.drawSmoke(pen, moment?.frame.smoke, reel?.floor ?? 0, ground, (x, y) => [x - corner[0], y - corner[1]]);
    veil(floor);
    drawConnectors(pen, plan.connectors, corner, pixel);
    if (moment?.frame.smoke) for (const { area } of plan.connectors) veil(trace(area, corner));
    stroke(pen, floor, INK, 1.5 * pixel);
    this.drawItems(pen, corner, pixel, moment?.frame.shut ?? []);
    for (const mark of moment?.frame.time ? [] : plan.marks ?? []) stroke(pen, trace(mark.lines, corner), mark.error ? "#cf222e" : "#bf6a02", 2.5 * pixel);
    if (reel) this.drawCrowd(pen, moment, corner, pixel, view);
    theatre.editor?.draw(pen, corner, pixel, view, this.pane);
    pen.restore();
    this.drawLabels(pen, moment?.frame.shut ?? []);
    theatre.editor?.drawDimensions(pen, this);
  }

  writeCaption(moment) {
    const { theatre, reel } = this;
    const series = moment?.frame.series;
    const sheltered = shelteredIn(series).map(([count, where]) => ` · ${count.toLocaleString("en")} ${where}`).join("");
    const outcome = series?.evacuation_time != null ? `${sheltered ? "the others" : "all"} out in ${fixed(series.evacuation_time, 1)} s` : `${shelteredIn(series).reduce((rest, [count]) => rest - count, series?.inside ?? 0).toLocaleString("en")} ${moment?.frame.stuck ? "stuck" : "inside"}`;
    const outside = series?.outside ? ` · ${series.outside.toLocaleString("en")} waiting to enter, for up to ${fixed(series.waiting_for, 0)} s` : "";
    this.caption.textContent = reel ? `${theatre.captions[this.pane] ?? reel.info.label} · ${outcome}${sheltered}${series?.incapacitated ? `, ${series.incapacitated.toLocaleString("en")} of them incapacitated` : ""}${outside}` : `${theatre.stages.length > 1 ? `${"AB"[this.pane]}: ` : ""}Not ready to run`;
  }

  drawGround(pen, floor, { frame }, pixel) {
    const { reel, plan: { bounds }, theatre: { overlays } } = this;
    if (!["field", "service", "density", "graph"].some((name) => overlays.has(name))) return;
    pen.save();
    pen.clip(floor, "evenodd");
    if (overlays.has("field") && reel.overlays.field?.metres) drawField(pen, reel.overlays.field);
    pen.globalAlpha = 0.65;
    if (overlays.has("service")) drawService(pen, frame, reel.info.service, reel.floor ?? 0);
    if (overlays.has("density")) drawDensity(pen, reel, frame, [bounds[2] - bounds[0], bounds[3] - bounds[1]]);
    pen.globalAlpha = 1;
    if (overlays.has("graph") && reel.overlays.graph?.nodes) drawGraph(pen, reel.overlays.graph, pixel);
    pen.restore();
  }

  drawItems(pen, corner, pixel, shut) {
    for (const item of this.plan.items) {
      if (["floors", "stairs"].includes(item.kind) || FEATURES.kinds[item.kind]?.placed === false || ((item.kind === "crowds" || FEATURES.kinds[item.kind]?.editorOnly) && !this.theatre.editor?.active)) continue;
      const path = trace(item.lines, corner);
      const tint = ITEM_COLOURS[item.kind];
      pen.fillStyle = tint ? `${tint}18` : SOLID;
      if (item.closed) pen.fill(path, "evenodd");
      if (isShut(item, shut)) stroke(pen, path, SHUT, 5 * pixel, [4 * pixel, 2 * pixel]);
      else if (item.kind === "exits") stroke(pen, path, tint, 5 * pixel);
      else if (item.bold) stroke(pen, path, tint, 2.5 * pixel);
      else stroke(pen, path, tint ?? INK, pixel, tint && !FEATURES.kinds[item.kind]?.furniture ? [5 * pixel, 4 * pixel] : []);
    }
  }

  drawCrowd(pen, moment, corner, pixel, view) {
    const { theatre, reel } = this;
    if (theatre.overlays.has("routes") && reel.overlays.routes) stroke(pen, trace(reel.overlays.routes, corner), "#8250df88", 1.2 * pixel);
    if (theatre.overlays.has("trails")) drawTrails(pen, reel, moment, theatre.colourBy, pixel);
    drawGroupLinks(pen, reel, moment, pixel);
    drawPeople(pen, reel, moment, theatre.colourBy, pixel, view);
    const i = theatre.watched?.[0] === this.pane ? moment.frame.ids.indexOf(theatre.watched[1]) : -1;
    if (i < 0) return;
    const [x, y] = moment.xy.subarray(2 * i);
    const mind = theatre.inspector.mind;
    if (mind) stroke(pen, trace([[[x + corner[0], y + corner[1]], ...mind.route.slice(1)]], corner), "#8250df", 2 * pixel, [6 * pixel, 4 * pixel]);
    if (mind && reel.floor === null) drawWayLetters(pen, mind.thought.ways, corner, pixel);
    pen.save();
    pen.translate(x, y);
    if (mind) viewOf(mind)?.sketch(pen, mind, reel.info.legends[reel.info.crowd[mind.unique_id - 1]], pixel);
    const ring = new Path2D();
    ring.arc(0, 0, reel.info.half_width[theatre.watched[1] - 1] + 3 * pixel, 0, 2 * Math.PI);
    stroke(pen, ring, "white", 5 * pixel);
    stroke(pen, ring, INK, 2 * pixel);
    pen.restore();
  }

  drawLabels(pen, shut) {
    const { plan, theatre: { editor } } = this;
    const [centreX, centreY] = this.toScreen((plan.bounds[0] + plan.bounds[2]) / 2, (plan.bounds[1] + plan.bounds[3]) / 2);
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", lineWidth: 3, strokeStyle: "#ffffffcc" });
    const crowded = (kind) => this.scale < ROOM_FOR_LABELS && plan.items.filter((item) => item.kind === kind).length > MOST_LABELS;
    const unlabelled = ["doors", "crowds"].filter(crowded);
    const taken = [];
    for (const item of plan.items.filter(({ kind }) => !unlabelled.includes(kind) && !FEATURES.kinds[kind]?.unnamed)) {
      if (!ITEM_COLOURS[item.kind] || (item.kind === "crowds" && !editor?.active)) continue;
      const points = item.lines.flat().map((point) => this.toScreen(...point));
      const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
      const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
      let [x, y] = [(left + right) / 2, (top + bottom) / 2];
      const upright = bottom - top > right - left + 1;
      if (["exits", "doors"].includes(item.kind)) upright ? (x = x >= centreX ? right + 13 : left - 13) : (y = y > centreY ? bottom + 13 : top - 13);
      const many = item.kind === "doors" && plan.items.filter(({ kind }) => kind === "doors").length > MOST_LABELS / 2;
      const text = [!(many && item.name.length > 8) && shorten(item.name, 24), item.width && `${+item.width.toFixed(2)} m`, isShut(item, shut) && "shut"].filter(Boolean).join(", ");
      const [across, down] = upright ? [7, pen.measureText(text).width / 2] : [pen.measureText(text).width / 2, 7];
      if (taken.some((box) => Math.abs(box[0] - x) < box[2] + across && Math.abs(box[1] - y) < box[3] + down)) continue;
      taken.push([x, y, across, down]);
      pen.save();
      pen.translate(x, y);
      if (upright) pen.rotate(-Math.PI / 2);
      pen.fillStyle = isShut(item, shut) ? SHUT : ITEM_COLOURS[item.kind];
      pen.strokeText(text, 0, 0);
      pen.fillText(text, 0, 0);
      pen.restore();
    }
    Object.assign(pen, { fillStyle: INK, font: `600 ${clamp(0.6 * this.scale, 8, 12)}px system-ui, sans-serif` });
    for (const { lanes } of plan.items) {
      lanes?.forEach((lane, n) => ["strokeText", "fillText"].forEach((paint) => pen[paint](n + 1, ...this.toScreen(...lane))));
    }
    const metres = roundStep(90 / this.scale);
    const [x, y] = [this.canvas.clientWidth - 14, this.canvas.clientHeight - 12];
    Object.assign(pen, { fillStyle: FAINT, textAlign: "right", font: "11px system-ui, sans-serif" });
    pen.fillRect(x - metres * this.scale, y, metres * this.scale, 2);
    pen.fillText(`${metres} m`, x, y - 8);
  }
}

export { ITEM_COLOURS, SHUT, SOLID, Stage, isShut, shelteredIn };
