// The stages, their shared clock and camera, and the transport bar.

const PACES = { "0.1×": 0.1, "¼×": 0.25, "½×": 0.5, "1×": 1, "2×": 2, "5×": 5, "10×": 10, "Flat out": Infinity };
const WHY_NOT = { profile: "give a crowd one under Edit", state: "only with markov" };
const LOOK_AHEAD = 0.1; // s of wall time for which frames are asked in advance
const PANEL_INTERVAL = 200; // ms between updates of the charts and the inspector

class Theatre {
  constructor(call, { onReset, ChartsClass }) {
    Object.assign(this, { call, reels: [], stages: [], captions: [], time: 0, pace: 1, playing: false, watched: null, run: 0, pane: 0, colourBy: "speed" });
    this.overlays = new Set();
    this.inspector = new Inspector(this);
    this.charts = ChartsClass ? new ChartsClass(this) : null;
    this.message = h("div", { class: "message", role: "alert", hidden: true });
    this.panes = h("div", { class: "panes" });
    this.floors = new FloorPicker(this);
    this.viewBar = this.buildViewBar();
    this.transport = this.buildTransport(onReset);
    this.resizes = new ResizeObserver(() => this.redraw());
    this.resizes.observe(this.panes);
    const tick = (now) => {
      this.request = requestAnimationFrame(tick);
      if (this.buildings) this.tick(now);
    };
    this.request = requestAnimationFrame(tick);
  }

  buildViewBar() {
    this.colours = h("select", { onchange: () => this.look(this.colours.value, this.overlays) });
    this.toggles = Object.entries(OVERLAYS).map(([name, label]) =>
      button(label, () => this.look(this.colourBy, this.overlays.delete(name) ? this.overlays : [...this.overlays, name]), { "data-overlay": name, class: "chip" }));
    return h("div", { class: "toolbar" }, h("label", {}, "Colour by", this.colours), this.toggles);
  }

  buildTransport(onReset) {
    this.playButton = button("Play", () => this.play(), { class: "primary" });
    this.pauseButton = button("Pause", () => this.pause());
    this.stepButton = button("Step", () => this.step());
    const scrub = () => {
      const time = this.slider.valueAsNumber;
      this.pause();
      this.seek(Math.max(...this.reels.map((reel) => reel.frameAt(time).time)));
    };
    this.slider = h("input", { type: "range", min: 0, step: "any", "aria-label": "Timeline", oninput: scrub });
    this.clock = h("output", { "aria-label": "Time" });
    const paces = Object.keys(PACES).map((label) => h("option", { selected: label === "1×" }, label));
    const pace = h("select", { "aria-label": "Playing speed", onchange: () => (this.pace = PACES[pace.value]) }, paces);
    return h("div", { class: "toolbar transport" }, this.playButton, this.pauseButton, this.stepButton, onReset && button("Reset", onReset), this.slider, this.clock, pace);
  }

  // Each pane has a building of its own. `building` and `plan` are those of the pane that is selected.
  get building() {
    return this.buildings?.[Math.min(this.pane, this.buildings.length - 1)];
  }

  get plan() {
    return this.buildings && this.planOf(Math.min(this.pane, this.buildings.length - 1));
  }

  planOf(pane) {
    const { bounds, floors } = this.buildings[pane];
    return { bounds, ...floors[Math.min(this.floor, floors.length - 1)] };
  }

  load({ plans, panes }, captions = []) {
    const names = (floors) => String(floors?.map(({ name }) => name));
    const [building, isEditing] = [plans[Math.min(this.pane, plans.length - 1)], this.editor?.active && this.view];
    if (isEditing) this.floor = Math.min(this.floor, building.floors.length - 1);
    else if (names(building.floors) !== names(this.building?.floors)) this.floor = panes[0]?.frame.floor.at(-1) ?? 0;
    const moved = String(plans.map(({ bounds }) => bounds)) !== String(this.buildings?.map(({ bounds }) => bounds));
    this.buildings = plans;
    this.floors.list(building.floors);
    this.charts?.keep(this.reels, !moved);
    Object.assign(this, { captions, playing: false, settling: false, run: this.run + 1, time: panes[0]?.frame.time ?? 0 });
    this.reels = panes.map(({ info, frame }) => new Reel(info, frame));
    this.stages = Array.from({ length: plans.length }, (_, pane) => this.stages[pane] ?? new Stage(this, pane));
    if (this.panes.childElementCount !== this.stages.length) fill(this.panes, this.stages.map((stage) => stage.element));
    this.panes.classList.toggle("two", this.stages.length > 1);
    this.panes.classList.toggle("stacked", building.bounds[2] - building.bounds[0] > 2.2 * (building.bounds[3] - building.bounds[1]));
    if (moved && !isEditing) this.fit();
    this.watch(0, null);
    this.showFloor(this.floor);
  }

  showFloor(floor) {
    if (floor !== this.floor) this.editor?.select(null);
    this.floor = floor;
    const floorIn = ({ floors }) => (floors.length > 1 ? Math.min(floor, floors.length - 1) : null);
    this.reels.forEach((reel, pane) => Object.assign(reel, { floor: floorIn(this.buildings[pane]), overlays: {}, routesAt: null }));
    this.onFloor?.();
    this.look(this.colourBy, this.overlays);
  }

  look(colourBy, overlays) {
    const available = (by) => by === "speed" || this.reels.some((reel) => reel.info.names[by]?.length);
    const colourings = Object.assign({}, COLOURINGS, ...this.reels.map((reel) => reel.info.colourings));
    this.colourBy = available(colourBy) ? colourBy : "speed";
    this.overlays = new Set(overlays);
    fill(this.colours, Object.entries(colourings).map(([by, label]) => h("option", { value: by, selected: by === this.colourBy, disabled: !available(by) }, available(by) ? label : `${label} (${WHY_NOT[by] ?? "not in this run"})`)));
    this.toggles.forEach((toggle) => toggle.setAttribute("aria-pressed", this.overlays.has(toggle.dataset.overlay)));
    this.showKeys();
    this.reels.forEach((reel, pane) => ["field", "graph"].filter((name) => this.overlays.has(name) && !reel.overlays[name]).forEach(async (name) => {
      const { overlays } = reel; // the answer belongs to this floor, whichever is shown by then
      overlays[name] = {};
      overlays[name] = (await this.ask("overlay", { pane, name, floor: reel.floor ?? 0 })) ?? {};
      this.look(this.colourBy, this.overlays);
    }));
    this.redraw();
  }

  showKeys() {
    for (const stage of this.stages) fill(stage.key, stage.reel && legend(stage.reel, this.colourBy, this.overlays));
  }

  // A request whose failure is shown, and whose answer is dropped if another run has begun.
  async ask(request, details) {
    const run = this.run;
    try {
      const reply = await this.call(request, details);
      return run === this.run ? reply : null;
    } catch (error) {
      if (run === this.run) (this.pause(), this.tell(error.message));
      return null;
    }
  }

  tell(text, kind = "error") {
    this.message.hidden = !text;
    this.message.dataset.kind = kind;
    fill(this.message, h("span", {}, text), button("×", () => this.tell(""), { "aria-label": "Dismiss" }));
  }

  // The latest time that all panes can show.
  get head() {
    const running = this.reels.filter((reel) => !reel.last.ended);
    return running.length ? Math.min(...running.map((reel) => reel.last.time)) : Math.max(0, ...this.reels.map((reel) => reel.last.time));
  }

  get over() {
    return this.reels.every((reel) => reel.last.ended);
  }

  play() {
    if (this.over && this.time >= this.head) this.time = 0;
    this.playing = true;
    this.redraw();
  }

  // Whether the playhead is where the model is, give or take the frames that were asked for in advance.
  get live() {
    return this.head - this.time <= 0.5 + 0.3 * this.pace;
  }

  // Stops on a frame, since only a frame has a mind to show; and if possible on the model's own, which costs nothing.
  pause() {
    if (!this.playing) return;
    this.seek(this.live ? this.head : (this.nextFrameTime(this.time - 2e-6) ?? this.time));
    this.playing = false;
    this.settling = this.fetching && this.live;
  }

  async step() {
    this.pause();
    await this.settingUp;
    if (this.fetching) return;
    if (this.nextFrameTime(this.time) === null) await this.fetch("advance", { until: null, one_step: true });
    this.seek(this.nextFrameTime(this.time) ?? this.time);
  }

  nextFrameTime(time) {
    const next = Math.min(...this.reels.map((reel) => reel.frames[reel.indexAt(time) + 1]?.time ?? Infinity));
    return next <= this.head + 1e-6 ? next : null;
  }

  seek(time) {
    Object.assign(this, { time, settling: false });
    this.redraw();
  }

  async fetch(request, details) {
    this.fetching = true;
    const reply = await this.ask(request, { ...details, watched: this.watched });
    reply?.frames.forEach((frame) => this.reels[frame.pane].add(frame));
    this.fetching = false;
    if (reply?.frames.length && this.over) this.onOver?.();
    this.seek(this.settling ? this.head : this.time);
  }

  watch(pane, person) {
    this.watched = person === null ? null : [pane, person];
    this.inspector.clear();
    this.onWatch?.();
    this.redraw();
  }

  fit() {
    const boxes = [...this.buildings.map(({ bounds }) => bounds), ...(this.editor?.extraBounds ?? [])];
    const [west, south, east, north] = (this.view = [Math.min, Math.min, Math.max, Math.max].map((pick, side) => pick(...boxes.map((box) => box[side]))));
    this.solid?.fit();
    this.camera = { x: (west + east) / 2, y: (south + north) / 2, zoom: 1 };
    this.redraw();
  }

  zoom(factor, [x, y] = [this.camera.x, this.camera.y]) {
    const zoom = clamp(this.camera.zoom * factor, 0.3, 300);
    const share = this.camera.zoom / zoom;
    this.camera = { x: x + (this.camera.x - x) * share, y: y + (this.camera.y - y) * share, zoom };
    this.redraw();
  }

  redraw() {
    this.stale = this.panelsStale = true;
  }

  tick(now) {
    const elapsed = Math.min(0.25, (now - (this.before ?? now)) / 1000);
    this.before = now;
    if (this.playing && !this.settingUp) {
      const flatOut = this.pace === Infinity;
      // Flat out, the playhead chases the model, which smooths the bursts in which frames come.
      const pace = flatOut ? 1 + (this.head - this.time) / LOOK_AHEAD : this.pace;
      this.seek(Math.min(this.head, this.time + elapsed * pace));
      const until = flatOut ? null : this.time + Math.max(LOOK_AHEAD, 2 * elapsed) * this.pace;
      if (!this.fetching && !this.over && (flatOut || this.head < until)) this.fetch("advance", { until });
      if (this.over && this.time >= this.head) this.playing = false;
    }
    if (this.stale) this.draw();
    if (this.panelsStale && now - (this.panelsAt ?? 0) > (this.playing ? PANEL_INTERVAL : 30)) {
      [this.panelsStale, this.panelsAt] = [false, now];
      if (this.reels.some((reel) => reel.last.ranges?.[this.colourBy])) this.showKeys(); // a column's range grows
      this.charts?.draw();
      this.inspector.update();
      this.fetchRoutes();
    }
  }

  draw() {
    this.floors.update();
    this.stale = false;
    this.stages.forEach((stage) => stage.draw());
    Object.assign(this.slider, { max: this.head, value: this.time });
    this.clock.value = `${fixed(this.time, 2)} s`;
    this.playButton.disabled = !this.reels.length && !this.settingUp;
    this.playButton.setAttribute("aria-disabled", this.playing); // not `disabled`, which would drop the keyboard's focus
    this.pauseButton.setAttribute("aria-disabled", !this.playing);
    this.stepButton.disabled = this.over && this.time >= this.head;
  }

  fetchRoutes() {
    this.reels.forEach(async (reel, pane) => {
      const { time } = this.playing ? reel.last : reel.frameAt(this.time);
      if (!this.overlays.has("routes") || reel.routesAt === time || reel.routing || (this.playing && !this.live)) return;
      Object.assign(reel, { routing: true, routesAt: time });
      reel.overlays.routes = (await this.ask("routes", { pane, floor: reel.floor ?? 0, time: this.playing ? null : time }))?.routes;
      reel.routing = false;
      this.redraw();
    });
  }

  close() {
    cancelAnimationFrame(this.request);
    this.resizes.disconnect();
  }
}

export { Theatre };
