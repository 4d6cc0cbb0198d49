// The whole app. Requests that change the work go to Python one after the other.

import { COLOURS, fixed, h } from "../dom.js";
import { reloadOnceForgotten } from "./connection.js";
import { distinguishing, fitting } from "./differences.js";
import { Downloading } from "./downloading.js";
import { Editor } from "./editor.js";
import { isDirty } from "./form.js";
import { newTheatre } from "./handling.js";
import { Header } from "./header.js";
import { History } from "./history.js";
import { Importer, sendFiles } from "./importer.js";
import { LessonPanel } from "./lesson.js";
import { saveFile, savePicture } from "./saving.js";
import { Settings } from "./settings.js";
import { Sharing } from "./sharing.js";
import { Shelf } from "./storage.js";
import { StudyCharts } from "./study-charts.js";

const CAPTION_ROOM = 50; // characters
const CATCHING_UP = 1500; // ms for which an edited run is played flat out, to get back to where it was

export class Studio {
  constructor(call) {
    Object.assign(this, { call, queue: [], shelf: new Shelf(), played: new Set() });
    const theatre = newTheatre(call, { onReset: () => this.act("reset"), ChartsClass: StudyCharts });
    Object.assign(this, { theatre, header: new Header(this), history: new History(this), settings: new Settings(this), lesson: new LessonPanel(this) });
    Object.assign(this, { editor: new Editor(theatre, this), sharing: new Sharing(this), downloading: new Downloading(theatre) });
    this.importer = new Importer(call, () => this.open("accept_import"));
    const onWatch = () => Object.assign(this.lesson.element, { open: !theatre.watched });
    Object.assign(theatre, { editor: this.editor, onWatch, onOver: () => this.finished(), onFloor: () => this.editor.panel.update() });
    Object.assign(theatre, { onMind: () => this.settings.rules.follow(), onRule: (base, text) => this.editRules(true, base, text) });
    this.element = this.build();
    this.listening = new AbortController();
    document.addEventListener("keydown", (event) => this.pressKey(event), this.listening);
    window.addEventListener("hashchange", () => this.followAddress(), this.listening);
    this.watchdog = reloadOnceForgotten(() => this.isKept);
    this.start();
  }

  build() {
    const { viewBar, floors, panes, message, transport, charts, inspector } = this.theatre;
    const { editor, lesson, sharing } = this;
    const centre = h("main", {}, viewBar, editor.panel.toolbar, h("div", { class: "house" }, floors.element, panes), transport, charts.element);
    const notices = h("div", { class: "notices" }, message, this.downloading.element);
    const side = h("aside", { class: "side" }, notices, lesson.sheet, lesson.element, editor.panel.element, inspector.element, sharing.element, this.history.element);
    return h("div", { class: "crowd-abm studio", "aria-busy": true }, this.header.element, centre, side, this.settings.element, this.importer.element, charts.dialog, sharing.dialog);
  }

  close() {
    this.listening.abort();
    clearInterval(this.watchdog);
  }

  // It goes on with this tab's work after a reload, or else with the address, or else with the latest work.
  async start() {
    const [link, opened] = [location.hash.slice(1), this.shelf.open().catch((error) => this.cannotKeep(error))];
    this.catalogue = await this.act("hello");
    if (!this.catalogue) return this.element.setAttribute("aria-busy", false);
    this.header.followCompiling(this.call);
    await opened;
    await this.history.restore();
    const [own, records] = [await this.shelf.beforeReload(), await this.shelf.all("works")];
    const like = records.find((record) => record.isEdited && (link ? record.link === link : record.origin === this.catalogue.origin));
    if (own && (own.isEdited || own.link === link)) await this.resume(own, { undoable: false, as_copy: false });
    else if (like) await this.resume(like, { undoable: false });
    else if (link) await this.open("follow", { link, undoable: false });
    if (this.state.id === this.catalogue.id) await this.editIfUnfinished();
    this.isStarted = true;
    await this.keep();
    await this.listWorks();
    this.element.setAttribute("aria-busy", false);
  }

  get isReplay() {
    return !!this.state.panes[0]?.info.replay;
  }

  // Of several changes to one setting that are still waiting, only the last is sent.
  // With `keepsPlace`, the new run is taken to the moment and the person that the old one was at.
  request(name, details, { buffers = [], doing = "Setting up…", keepsPlace = false, onError = null } = {}) {
    const { theatre } = this;
    const turn = { key: name === "change" && `${details.pane} ${details.key}` };
    const wasPlaying = theatre.playing;
    if (!theatre.settingUp) theatre.pause();
    if (theatre.head > 0) this.played.add(this.state.id);
    this.queue.push(turn);
    this.element.setAttribute("aria-busy", true);
    const answer = Promise.resolve(theatre.settingUp).then(async () => {
      this.header.busy.textContent = doing;
      const place = { time: theatre.time, watched: theatre.watched, wasPlaying, wasOver: theatre.over && theatre.time >= theatre.head };
      try {
        if (turn.key && this.queue.slice(1).some(({ key }) => key === turn.key)) return null;
        const reply = await this.call(name, details, buffers);
        if (reply.id) await this.adopt(reply);
        if (keepsPlace && reply.plans) await this.catchUp(place);
        return reply;
      } catch (error) {
        if (onError) onError(error.message);
        else theatre.tell(error.message);
        return null;
      } finally {
        this.queue.shift();
        if (!this.queue.length) this.rest();
      }
    });
    theatre.settingUp = answer;
    theatre.redraw();
    return answer;
  }

  act(name, details = {}) {
    return this.request(name, details);
  }

  async adopt(reply) {
    const { theatre } = this;
    const isOther = reply.id !== this.state?.id;
    await this.editor.backdrops.fetchImages(reply.pictures);
    this.state = { ...this.state, ...reply };
    if (reply.plans) {
      const [playPressed, own] = [theatre.playing, distinguishing(reply.facts)];
      theatre.pane = isOther ? 0 : Math.min(theatre.pane, reply.plans.length - 1);
      theatre.load(reply, reply.isCompared ? reply.panes.map(({ info }, pane) => [`${"AB"[pane]}: ${info.label}`, ...fitting(own[pane], CAPTION_ROOM)].join(", ")) : []);
      theatre.tell(reply.problem || reply.warnings, reply.isUnfinished ? "hint" : reply.problem ? "error" : "warning");
      if (playPressed && reply.panes.length) theatre.play();
    }
    if (isOther) this.dress();
    this.header.show(this.state);
    this.lesson.show(this.state);
    if (this.isStarted) await this.keep();
    if (this.isStarted && isOther) await this.listWorks();
  }

  // Another piece of work is shown as its lesson asks, however it was come by.
  dress() {
    const [{ theatre }, { lesson, panes, problem }] = [this, this.state];
    const { names = {} } = panes[0]?.info ?? {};
    const colour = lesson?.colour && (`own:${lesson.colour}` in names ? `own:${lesson.colour}` : lesson.colour);
    this.settings.showsAll = false;
    this.editor.pick("select");
    theatre.charts.ghosts.clear();
    theatre.charts.chosen = lesson?.charts ?? null;
    theatre.floors.list(theatre.building.floors);
    theatre.look(colour ?? (names.crowd?.length > 1 && names.crowd.length <= COLOURS.length ? "crowd" : "speed"), lesson?.overlays ?? []);
    theatre.solid.show(!!lesson?.in_3d && !problem && !this.editor.active);
  }

  async catchUp({ time, watched, wasPlaying, wasOver }) {
    const [{ theatre }, deadline] = [this, performance.now() + CATCHING_UP];
    while (!wasOver && !theatre.over && theatre.head < time - 1e-6 && performance.now() < deadline) await theatre.fetch("advance", { until: time - 1e-6 });
    theatre.seek(theatre.head);
    if (theatre.reels[watched?.[0]]) theatre.watch(...watched);
    if (wasPlaying || wasOver) theatre.play();
  }

  // No request is waiting, so the panels can show how things stand.
  rest() {
    this.theatre.settingUp = null;
    this.header.busy.textContent = "";
    this.element.setAttribute("aria-busy", !this.isStarted);
    if (this.state) this.showSettings();
    this.editor.follow();
  }

  showSettings() {
    this.settings.show();
    this.theatre.panes.dataset.selected = this.theatre.pane;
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
    if ((await this.act("compare", { on: !this.state.isCompared }))?.isCompared) this.selectPane(1);
  }

  // Begins another piece of work.
  async open(name, details = {}) {
    const reply = await this.act(name, details);
    if (!reply) return false;
    this.element.setAttribute("aria-busy", true);
    if (reply.sheet) this.lesson.showSheet(reply.sheet);
    else if (name !== "restore") this.lesson.sheet.hidden = true;
    await this.editIfUnfinished();
    if (!this.queue.length) this.rest();
    return true;
  }

  async editIfUnfinished() {
    const { problem, plans, lesson } = this.state;
    await this.edit(!!problem);
    if (lesson?.in_3d && !problem) this.theatre.solid.show(true);
    if (!plans[0].floors[0].floor.length) this.editor.pick("room");
  }

  async restore(work, plays = false) {
    if ((await this.open("restore", { work, as_copy: true })) && plays) this.theatre.play();
  }

  // A record of version 1 has its pictures within it.
  async resume({ work, backdrops = [] }, options = {}) {
    if (!(await this.open("restore", { work, as_copy: true, ...options }))) return;
    for (const [floor, { file, ...place }] of backdrops) await this.editor.backdrops.add(floor, file, place);
  }

  async followAddress() {
    const link = location.hash.slice(1);
    if (this.isStarted && link && link !== this.state.link && !(await this.open("follow", { link }))) this.showAddress();
  }

  showAddress() {
    history.replaceState(history.state, "", `${location.pathname}${location.search}${this.state.link && `#${this.state.link}`}`);
  }

  predict(text) {
    return this.act("predict", { text, is_late: this.theatre.head > 0 || this.played.has(this.state.id) });
  }

  async listWorks() {
    this.header.list(this.catalogue, this.state, (await this.shelf.tidy()).filter(({ id }) => id !== this.state.id));
  }

  // A replay is not kept, since its frames are not.
  async keep() {
    const { id, name, work, link, isEdited } = this.state;
    this.isKept = !!this.shelf.database;
    if (!this.isReplay) await this.shelf.keepWork({ id, name, work, link, isEdited, origin: this.catalogue.origin }).catch((error) => this.cannotKeep(error));
    this.showAddress();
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
    if (!active || this.editor.backdrops.on(theatre.floor)) theatre.fit();
    if (!active) return;
    theatre.look(theatre.colourBy, []);
    await this.act("edit", { action: "begin" });
  }

  // With a `base`, it is that of the watched person's pane, and the cursor goes into the rule with that `text`.
  async editRules(active, base, text) {
    this.header.rules.setAttribute("aria-pressed", active);
    if (base) this.selectPane(this.theatre.watched[0]);
    await this.settings.showRules(active);
    if (base) this.settings.rules.open(base, text);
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
  }

  async upload(input) {
    const files = [...input.files];
    const send = (details, piece, doing) => this.request("receive", details, { buffers: [piece], doing });
    const sent = files.length && (await sendFiles(files, send, (text) => this.theatre.tell(text)));
    const reply = sent && (await this.request("survey", {}, { doing: "Unpacking…" }));
    if (reply?.offer) this.importer.open(reply.offer);
    else if (reply) await this.open("upload");
    input.value = "";
  }

  async downloadScenario() {
    const file = await this.act("download", { pane: this.theatre.pane });
    if (file) saveFile(file.name, new Blob([file.content]));
  }

  savePicture() {
    const { stages, time } = this.theatre;
    savePicture("plan.png", stages.map(({ canvas, caption, key }) => ({ canvas, key, title: `${caption.textContent}, at ${fixed(time, 1)} s` })));
  }

  // While something is being typed, Ctrl-Z is the text box's own. In a form, so is Delete.
  pressKey(event) {
    const [{ target, shiftKey }, key] = [event, event.key.toLowerCase()];
    if (target.closest?.("dialog, .rule textarea, .lesson textarea") || isDirty(target)) return;
    if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key)) {
      event.preventDefault();
      this.act(key === "y" || shiftKey ? "redo" : "undo");
    } else if (["delete", "backspace"].includes(key) && this.editor.active && !target.closest?.("input, textarea, select:not([aria-label=Selected]), .settings")) this.editor.remove();
  }
}
