// The whole app, and the smaller view for notebooks and SolaraViz.

// What sets B apart from A, for its caption.
function differences(other) {
  const name = (key) => words(key.replace(/\.mean$/, "").split(".").at(-1));
  const changes = Object.entries(other).filter(([key, value]) => !["run.model", "run.preset"].includes(key) && typeof value !== "object");
  return changes.map(([key, value]) => `, ${name(key)} ${{ true: "on", false: "off" }[value] ?? value}`).join("");
}

class Studio {
  constructor(call) {
    this.call = call;
    const act = (request, details, buffers) => this.act(request, details, buffers);
    this.theatre = new Theatre(call, { onReset: () => act("reset"), charts: true });
    this.editor = this.theatre.editor = new Editor(this.theatre, act);
    this.settings = new Settings(act);
    this.importer = new Importer(call, () => this.open("accept_import", {}, null));
    this.lesson = h("details", { class: "lesson", hidden: true });
    this.theatre.onWatch = () => (this.lesson.open = !this.theatre.watched);
    const { viewBar, panes, message, transport, charts, inspector } = this.theatre;
    const centre = h("main", {}, viewBar, this.editor.element, h("div", { class: "house" }, this.theatre.floors.element, panes, message), transport, charts.element);
    const side = h("aside", { class: "side" }, this.lesson, inspector.element);
    this.element = h("div", { class: "crowd-abm studio", onkeydown: (event) => this.key(event) }, this.buildHeader(), this.settings.element, centre, side, this.importer.element);
    this.start();
  }

  buildHeader() {
    this.scenarios = h("select", { onchange: () => this.open("open", { name: this.scenarios.value }, this.scenarios.value) });
    this.lessons = h("select", { "aria-label": "Lesson", onchange: () => this.teach(+this.lessons.value) });
    this.compareButton = button("Compare", () => this.act("compare", { on: !this.state.other }));
    this.editButton = button("Edit", () => this.edit(!this.editor.active));
    this.undoButton = button("Undo", () => this.undo());
    const files = h("input", { type: "file", multiple: true, accept: ".toml,.ifc,.ifczip,.dxf,.geojson,.json,.wkt,.txt,.csv,.zip", hidden: true, onchange: () => this.upload(files) });
    this.busy = h("span", { class: "busy", role: "status" });
    return h("header", {}, h("h1", {}, "crowd-abm"), h("label", {}, "Scenario", this.scenarios), this.lessons, this.compareButton, this.editButton, this.undoButton, this.busy,
      button("Upload", () => files.click(), { title: "A scenario (.toml) with its files, a building (.ifc), an indoor map, a plan for each floor (.dxf, .geojson, .wkt) or results (.zip)" }), files,
      button("Download scenario", () => this.download("scenario")), button("Download results", () => this.download("results")));
  }

  async start() {
    const reply = await this.act("hello");
    if (!reply) return;
    this.catalogue = reply;
    fill(this.lessons, h("option", { value: "", hidden: true }, "Lessons…"), reply.lessons.map(({ title }, n) => h("option", { value: n }, `${n + 1}. ${title}`)));
    this.name(reply.start);
  }

  name(builtIn) {
    const options = Object.entries(this.catalogue.scenarios).map(([name, title]) => h("option", { title, selected: name === builtIn }, name));
    fill(this.scenarios, !builtIn && h("option", { hidden: true, selected: true }, shorten(this.state.name, 26)), options);
  }

  // Sends a request that may take a while. A failure is shown, and leaves everything as it was.
  async attempt(request, details, buffers, doing) {
    this.theatre.pause();
    this.busy.textContent = doing;
    this.element.setAttribute("aria-busy", true);
    try {
      return await this.call(request, details, buffers);
    } catch (error) {
      this.theatre.tell(error.message);
      if (this.state) this.settings.show();
      return null;
    } finally {
      this.busy.textContent = "";
      this.element.setAttribute("aria-busy", false);
    }
  }

  async act(request, details = {}, buffers = []) {
    const state = await this.attempt(request, details, buffers, "Setting up… (a model's first use compiles for a minute)");
    if (!state) return null;
    this.state = state;
    const labels = state.panes.map(({ info }) => info.label);
    this.theatre.load(state, state.other && labels.length ? [`A: ${labels[0]}`, `B: ${labels[1]}${differences(state.other)}`] : []);
    this.theatre.tell(state.problem || state.panes[0].info.warnings.join("\n"), state.problem ? "error" : "warning");
    this.settings.show(state.controls);
    this.editor.follow(this.theatre.plan.items, details.action === "move");
    this.compareButton.setAttribute("aria-pressed", !!state.other);
    this.undoButton.disabled = !state.canUndo;
    return state;
  }

  async open(request, details, builtIn, buffers) {
    const state = await this.act(request, details, buffers);
    if (!state) return null;
    this.lesson.hidden = true;
    this.lessons.value = "";
    this.name(builtIn);
    this.theatre.fit();
    this.theatre.charts.ghosts = [];
    const crowds = state.panes[0]?.info.names.crowd.length;
    this.theatre.look(crowds > 1 && crowds <= COLOURS.length ? "crowd" : "speed", []);
    await this.edit(!!state.problem);
    return state;
  }

  async teach(index) {
    const lesson = this.catalogue.lessons[index];
    if (!(await this.open("lesson", { index }, lesson.scenario))) return;
    const list = (title, items) => section(title, h("ul", {}, items.map((item) => h("li", {}, item))));
    fill(this.lesson, h("summary", {}, lesson.title), h("p", {}, lesson.about, " Press Play."), list("What to notice", lesson.notice), list("What to try", lesson.try));
    Object.assign(this.lesson, { hidden: false, open: true });
    this.lessons.value = index;
    this.theatre.look(lesson.colour, lesson.overlays ?? []);
  }

  async edit(active) {
    this.editor.toggle(active);
    this.editButton.setAttribute("aria-pressed", active);
    this.theatre.viewBar.hidden = active;
    if (active) this.theatre.look(this.theatre.colourBy, []);
    if (active) await this.act("edit", { action: "begin" });
  }

  async undo() {
    const before = this.state.name;
    if ((await this.act("undo")) && this.state.name !== before) {
      this.lesson.hidden = true;
      this.lessons.value = "";
      this.name(null);
    }
  }

  async upload(input) {
    const files = [...input.files];
    const sent = files.length && (await sendFiles(files, (details, piece, doing) => this.attempt("receive", details, [piece], doing), (text) => this.theatre.tell(text)));
    const reply = sent && (await this.attempt("survey", {}, [], "Unpacking…"));
    if (reply?.offer) this.importer.open(reply.offer);
    else if (reply) await this.open("upload", {}, null);
    input.value = "";
  }

  async download(what) {
    const file = await this.attempt("download", { what, pane: this.settings.pane }, [], "Running to the end…");
    if (!file) return;
    const href = URL.createObjectURL(new Blob([file.content]));
    h("a", { href, download: file.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  key(event) {
    if (event.target.matches("input[type=text], textarea, dialog, dialog *")) return;
    if (event.key === "z" && (event.ctrlKey || event.metaKey)) this.undo();
    else if (["Delete", "Backspace"].includes(event.key) && this.editor.active) this.editor.remove();
  }
}

function smallView(model, call) {
  const theatre = new Theatre(call, { charts: false });
  const controls = model.get("mode") === "view";
  const centre = h("main", {}, theatre.viewBar, h("div", { class: "house" }, theatre.floors.element, theatre.panes, theatre.message), controls && theatre.transport);
  const side = h("aside", { class: "side", hidden: true }, theatre.inspector.element);
  theatre.onWatch = () => (side.hidden = !theatre.watched);
  const follow = async () => {
    if (!theatre.plan || theatre.fetching) return;
    const tick = model.get("tick");
    await theatre.fetch("latest", {});
    theatre.seek(theatre.head);
    if (tick !== model.get("tick")) follow();
  };
  model.on("change:tick", follow);
  theatre.ask("hello").then((state) => state && theatre.load(state));
  return { theatre, element: h("div", { class: `crowd-abm small ${model.get("mode")}` }, centre, side) };
}

export default {
  render({ model, el }) {
    const call = connect(model);
    const { theatre, element } = model.get("mode") === "studio" ? new Studio(call) : smallView(model, call);
    element.theatre = theatre; // for the browser tests and the benchmark
    el.append(element);
    return () => theatre.close();
  },
};
