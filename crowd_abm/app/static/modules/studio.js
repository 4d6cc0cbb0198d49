// The whole app. Requests that change the work go to Python one after the other.

import { COLOURS, button, fill, fixed, h } from "../dom.js";
import { section } from "../minds.js";
import { reloadOnceForgotten } from "./connection.js";
import { Editor } from "./editor.js";
import { Form, isDirty } from "./form.js";
import { newTheatre } from "./handling.js";
import { Header } from "./header.js";
import { History } from "./history.js";
import { Importer, sendFiles } from "./importer.js";
import { saveFile, savePicture } from "./saving.js";
import { Shelf } from "./storage.js";
import { StudyCharts } from "./study-charts.js";

const EDITS = ["change", "edit", "compare", "undo", "redo", "restore"];
const PANE_ADVICE = ["B is the same as A, but for what you change or draw in B.", "What you change or draw now applies to B alone."];

export class Studio {
  constructor(call) {
    Object.assign(this, { call, queue: [], about: {}, isEdited: false, shelf: new Shelf() });
    this.theatre = newTheatre(call, { onReset: () => this.act("reset"), ChartsClass: StudyCharts });
    this.editor = new Editor(this.theatre, this);
    this.header = new Header(this);
    this.history = new History(this);
    this.form = new Form((key, value) => this.act("change", { pane: this.theatre.pane, key, value }));
    this.importer = new Importer(call, () => this.open("accept_import"));
    this.lesson = h("details", { class: "lesson", hidden: true });
    const onWatch = () => Object.assign(this.lesson, { open: !this.theatre.watched });
    Object.assign(this.theatre, { editor: this.editor, onWatch, onOver: () => this.finished(), onFloor: () => this.editor.panel.update() });
    this.element = this.build();
    this.onKey = (event) => this.pressKey(event);
    document.addEventListener("keydown", this.onKey);
    this.watchdog = reloadOnceForgotten(() => this.isKept);
    this.start();
  }

  build() {
    const { viewBar, floors, panes, message, transport, charts, inspector } = this.theatre;
    this.tabs = ["A", "B"].map((label, pane) => button(label, () => this.selectPane(pane), { "aria-label": `Settings of ${label}` }));
    this.paneAdvice = h("p", { class: "advice" });
    this.paneChoice = h("div", { hidden: true }, h("div", { class: "group tabs" }, this.tabs), this.paneAdvice);
    this.noSettings = h("p", { class: "advice", hidden: true }, "The settings appear once the plan has a room, an exit and a crowd.");
    const settings = h("aside", { class: "settings", "aria-label": "Settings" }, this.paneChoice, this.noSettings, this.form.element);
    const centre = h("main", {}, viewBar, this.editor.panel.toolbar, h("div", { class: "house" }, floors.element, panes), transport, charts.element);
    const side = h("aside", { class: "side" }, message, this.lesson, this.editor.panel.element, inspector.element, this.history.element);
    return h("div", { class: "crowd-abm studio", "aria-busy": true }, this.header.element, centre, side, settings, this.importer.element, charts.dialog);
  }

  close() {
    document.removeEventListener("keydown", this.onKey);
    clearInterval(this.watchdog);
  }

  async start() {
    const opened = this.shelf.open().catch((error) => this.cannotKeep(error));
    this.catalogue = await this.act("hello");
    if (!this.catalogue) return;
    this.element.setAttribute("aria-busy", true);
    this.header.followCompiling(this.call);
    await opened;
    const record = this.shelf.database && (await this.shelf.resumable(this.catalogue.origin));
    this.history.restore(record?.runs ?? []); // first, since resuming writes the record again
    const isUntouched = record && !record.isEdited && record.work === this.state.work && record.about.lesson === undefined;
    if (!record || isUntouched || !(await this.resume(record, false))) await this.began({ builtIn: this.catalogue.start });
    await this.keep();
    this.element.setAttribute("aria-busy", false);
  }

  // Of several changes to one setting that are still waiting, only the last is sent.
  request(name, details, buffers, doing) {
    const { theatre } = this;
    const turn = { key: name === "change" && `${details.pane} ${details.key}` };
    if (!theatre.settingUp) theatre.pause();
    this.queue.push(turn);
    this.element.setAttribute("aria-busy", true);
    const reply = Promise.resolve(theatre.settingUp).then(async () => {
      this.header.busy.textContent = doing;
      try {
        const isSuperseded = turn.key && this.queue.slice(1).some(({ key }) => key === turn.key);
        return isSuperseded ? null : this.adopt(await this.call(name, details, buffers), name, details);
      } catch (error) {
        theatre.tell(error.message);
        return null;
      } finally {
        this.queue.shift();
        if (!this.queue.length) this.rest();
      }
    });
    theatre.settingUp = reply;
    theatre.redraw();
    return reply;
  }

  act(name, details = {}) {
    return this.request(name, details, [], "Setting up…");
  }

  adopt(reply, name, details) {
    if (!reply.plans) return reply;
    const { theatre } = this;
    const [labels, playPressed, renamed] = [reply.panes.map(({ info }) => info.label), theatre.playing, reply.name !== this.state?.name];
    this.state = reply;
    theatre.pane = Math.min(theatre.pane, reply.plans.length - 1);
    theatre.load(reply, reply.other && labels.length ? [`A: ${labels[0]}`, [`B: ${labels[1]}`, ...reply.other].join(", ")] : []);
    theatre.tell(reply.problem || reply.warnings, reply.problem ? "error" : "warning");
    if (playPressed && labels.length) theatre.play();
    this.header.show(reply);
    const isOpening = "undoable" in details; // kept work gets a record of its own in a moment
    if (renamed && ["undo", "redo", "restore"].includes(name) && !isOpening) {
      this.shelf.begin();
      this.name({});
    }
    if (EDITS.includes(name) && details.action !== "begin" && !isOpening) this.keep(true);
    return reply;
  }

  // No request is waiting, so the panels can show how things stand.
  rest() {
    this.theatre.settingUp = null;
    this.header.busy.textContent = "";
    this.element.setAttribute("aria-busy", false);
    if (this.state) this.showSettings();
    this.editor.follow();
  }

  showSettings() {
    const [{ controls }, { pane }] = [this.state, this.theatre];
    this.paneChoice.hidden = controls.length < 2;
    for (const tab of this.tabs) tab.setAttribute("aria-pressed", tab === this.tabs[pane]);
    const ownPlan = !pane && this.state.other?.includes("its own plan");
    this.paneAdvice.textContent = ownPlan ? "B has its own plan and people. It follows A in all else that you have not changed in B." : PANE_ADVICE[pane];
    this.noSettings.hidden = controls[pane].length > 0;
    this.form.show(controls[pane]);
    this.theatre.panes.dataset.selected = pane;
  }

  selectPane(pane) {
    const { theatre } = this;
    if (pane === theatre.pane) return;
    theatre.pane = pane;
    theatre.floors.list(theatre.building.floors);
    theatre.showFloor(Math.min(theatre.floor, theatre.building.floors.length - 1));
    this.editor.pick(this.editor.tool);
    this.showSettings();
  }

  async compare() {
    if ((await this.act("compare", { on: !this.state.other }))?.other) this.selectPane(1);
  }

  // Begins another piece of work. `about` says which built-in scenario or lesson it is.
  async open(name, details = {}, about = {}) {
    if (!(await this.act(name, details))) return false;
    await this.editor.backdrops.restore([]);
    await this.began(about, name === "upload" || name === "accept_import");
    return true;
  }

  async resume(record, undoable) {
    if (!(await this.act("restore", { work: record.work, undoable }))) return false;
    await this.editor.backdrops.restore(record.backdrops);
    const isOwn = this.shelf.isReloaded(record);
    await this.began(record.about, isOwn && record.isEdited, isOwn);
    return true;
  }

  teach(index) {
    return this.open("lesson", { index }, { builtIn: this.catalogue.lessons[index].scenario, lesson: index });
  }

  async began(about, isEdited = false, inSameRecord = false) {
    const { theatre, state } = this;
    const [lesson, crowds] = [this.catalogue.lessons[about.lesson], state.panes[0]?.info.names.crowd.length];
    if (!inSameRecord) this.shelf.begin();
    this.isEdited = isEdited;
    this.selectPane(0);
    theatre.charts.ghosts = [];
    theatre.look(lesson?.colour ?? (crowds > 1 && crowds <= COLOURS.length ? "crowd" : "speed"), lesson?.overlays ?? []);
    const editing = this.edit(!!state.problem);
    theatre.solid.show(!!lesson?.in_3d && !state.problem);
    if (!state.plans[0].floors[0].floor.length) this.editor.pick("room");
    await Promise.all([editing, this.name(about)]);
  }

  async name(about) {
    this.about = about;
    const lesson = this.catalogue.lessons[about.lesson];
    const list = (title, items) => section(title, h("ul", {}, items.map((item) => h("li", {}, item))));
    if (lesson) fill(this.lesson, h("summary", {}, lesson.title), h("p", {}, lesson.about, " Press Play."), list("What to notice", lesson.notice), list("What to try", lesson.try));
    Object.assign(this.lesson, { hidden: !lesson, open: true });
    this.header.list(this.catalogue, about, this.state.name, this.header.kept);
    await this.keep();
    if (this.shelf.database) this.header.list(this.catalogue, this.about, this.state.name, await this.shelf.tidy());
  }

  // A replay is not kept, since its frames are not.
  async keep(isEdited = false) {
    const { state, about, catalogue, shelf } = this;
    this.isEdited ||= isEdited;
    this.isKept = !!shelf.database;
    if (!shelf.database || !catalogue || state.panes[0]?.info.replay) return;
    const record = { origin: catalogue.origin, name: state.name, work: state.work, about, isEdited: this.isEdited };
    await shelf.keep({ ...record, runs: this.history.entries, backdrops: this.editor.backdrops.kept }).catch((error) => this.cannotKeep(error));
  }

  cannotKeep(error) {
    this.isKept = false;
    this.theatre.tell(`The browser does not keep your work (${error?.name}). Download the scenario before you leave.`, "warning");
  }

  async edit(active) {
    const { theatre } = this;
    if (active && theatre.solid.active) theatre.solid.show(false);
    this.editor.toggle(active);
    this.header.edit.setAttribute("aria-pressed", active);
    for (const part of [theatre.viewBar, theatre.inspector.element, theatre.charts.element]) part.hidden = active;
    if (!active) return theatre.fit();
    theatre.look(theatre.colourBy, []);
    await this.act("edit", { action: "begin" });
  }

  finished() {
    const { reels } = this.theatre;
    const notes = reels.map(({ last: { series, stuck, time }, info }, pane) => {
      const start = reels.length > 1 ? `${"AB"[pane]}: ` : "";
      if (stuck) return `${start}${series.remaining} people are stuck, so the run stopped at ${fixed(time, 0)} s.`;
      const left = info.period ? "" : `, with ${series.remaining} people not yet out`;
      return series.evacuation_time === null && `${start}The time limit of ${fixed(time, 0)} s is reached${left}. Raise it under Run to go on for longer.`;
    });
    if (notes.some(Boolean)) this.theatre.tell(notes.filter(Boolean).join("\n"), "warning");
    this.history.addFinished();
    this.keep();
  }

  async upload(input) {
    const files = [...input.files];
    const send = (details, piece, doing) => this.request("receive", details, [piece], doing);
    const sent = files.length && (await sendFiles(files, send, (text) => this.theatre.tell(text)));
    const reply = sent && (await this.request("survey", {}, [], "Unpacking…"));
    if (reply?.offer) this.importer.open(reply.offer);
    else if (reply) await this.open("upload");
    input.value = "";
  }

  async download(what) {
    const file = await this.request("download", { what, pane: this.theatre.pane }, [], "Running to the end…");
    if (file) saveFile(file.name, new Blob([file.content]));
  }

  savePicture() {
    const { stages, time } = this.theatre;
    savePicture("plan.png", stages.map(({ canvas }) => canvas), stages.map(({ caption }) => `${caption.textContent}, at ${fixed(time, 1)} s`), stages[0].key, "#e6eaef");
  }

  // While something is being typed, Ctrl-Z is the text box's own.
  pressKey(event) {
    const [{ target, shiftKey }, key] = [event, event.key.toLowerCase()];
    if (target.closest?.("dialog") || isDirty(target)) return;
    if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key)) {
      event.preventDefault();
      this.act(key === "y" || shiftKey ? "redo" : "undo");
    } else if (["delete", "backspace"].includes(key) && this.editor.active && !target.matches("input, textarea")) this.editor.remove();
  }
}
