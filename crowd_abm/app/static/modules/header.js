// The bar at the top: what to open, and what to do with it.

import { button, fill, h, shorten } from "../dom.js";

const UPLOADS = ".toml,.ifc,.ifczip,.dxf,.geojson,.json,.wkt,.txt,.csv,.zip";
const UPLOAD_HELP = "A scenario (.toml) with its files, a building (.ifc), an indoor map, a plan for each floor (.dxf, .geojson, .wkt) or results (.zip)";
const KEPT = "kept:";
const POLL_INTERVAL = 2000; // ms

export class Header {
  constructor(studio) {
    Object.assign(this, { studio, kept: [] });
    this.scenarios = h("select", { "aria-label": "Scenario", onchange: () => this.choose(this.scenarios.value) });
    this.lessons = h("select", { "aria-label": "Lesson", onchange: () => studio.teach(+this.lessons.value) });
    this.compare = button("Compare", () => studio.compare());
    this.edit = button("Edit", () => studio.edit(!studio.editor.active));
    this.undo = button("Undo", () => studio.act("undo"));
    this.redo = button("Redo", () => studio.act("redo"));
    this.busy = h("span", { class: "busy", role: "status" });
    this.compiling = h("span", { class: "busy compiling", role: "status", hidden: true });
    const files = h("input", { type: "file", multiple: true, accept: UPLOADS, hidden: true, "aria-label": "Files", onchange: () => studio.upload(files) });
    const buttons = [button("New", () => studio.open("new")), this.compare, this.edit, this.undo, this.redo];
    const transfers = [
      button("Upload", () => files.click(), { title: UPLOAD_HELP }),
      button("Download scenario", () => studio.download("scenario")),
      button("Download results", () => studio.download("results")),
      button("Picture", () => studio.savePicture(), { title: "Save the plan as it is shown" }),
    ];
    this.element = h("header", {}, h("h1", {}, "crowd-abm"), this.scenarios, this.lessons, buttons, h("span", { class: "status" }, this.busy, this.compiling), transfers, files);
  }

  choose(value) {
    if (value.startsWith(KEPT)) this.studio.resume(this.kept[value.slice(KEPT.length)], true);
    else this.studio.open("open", { name: value }, { builtIn: value });
  }

  // `kept` are the records of earlier work.
  list({ scenarios, lessons }, { builtIn, lesson }, name, kept) {
    this.kept = kept;
    const own = Object.entries(scenarios).map(([key, title]) => h("option", { title, selected: key === builtIn }, key));
    const when = (time) => new Date(time).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
    const earlier = kept.map((record, n) => h("option", { value: `${KEPT}${n}` }, `${shorten(record.name, 26)}, ${when(record.time)}`));
    fill(this.scenarios, !builtIn && h("option", { hidden: true, selected: true }, shorten(name, 26)), own, kept.length > 0 && h("optgroup", { label: "Your earlier work" }, earlier));
    const titles = lessons.map(({ title }, n) => h("option", { value: n, selected: n === lesson }, `${n + 1}. ${title}`));
    fill(this.lessons, h("option", { value: "", hidden: true }, "Lessons…"), titles);
  }

  show({ other, canUndo, canRedo }) {
    this.compare.setAttribute("aria-pressed", !!other);
    this.undo.setAttribute("aria-disabled", !canUndo);
    this.redo.setAttribute("aria-disabled", !canRedo);
  }

  async followCompiling(call) {
    for (;;) {
      const { compiling } = await call("status");
      this.compiling.hidden = !compiling;
      if (!compiling) return;
      this.compiling.textContent = `Preparing ${compiling.doing} (${compiling.done + 1} of ${compiling.of})…`;
      this.compiling.title = "The models are compiled once, in the background. One that is not ready yet takes a while to start.";
      await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
    }
  }
}
