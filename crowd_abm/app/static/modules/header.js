// The bar at the top: what to open, and what to do with it.

import { button, fill, h, shorten } from "../dom.js";

const UPLOADS = ".toml,.html,.ifc,.ifczip,.dxf,.geojson,.json,.wkt,.txt,.csv,.zip";
const UPLOAD_HELP = "A scenario (.toml) with its files, a building (.ifc), an indoor map, a plan for each floor (.dxf, .geojson, .wkt), results (.zip) or work that was handed in (.html)";
const KEPT = "kept:";
const POLL_INTERVAL = 2000; // ms

// A list goes back to its first line, which names what is open. So picking the same thing again is a change too.
function taken(select) {
  const { value } = select;
  select.selectedIndex = 0;
  return value;
}

export class Header {
  constructor(studio) {
    Object.assign(this, { studio, kept: [] });
    this.scenarios = h("select", { "aria-label": "Scenario", onchange: () => this.choose(taken(this.scenarios)) });
    this.lessons = h("select", { "aria-label": "Lesson", onchange: () => studio.open("lesson", { index: +taken(this.lessons) }) });
    this.compare = button("Compare", () => studio.compare());
    this.edit = button("Edit", () => studio.edit(!studio.editor.active));
    this.rules = button("Rules", () => studio.editRules(!studio.settings.rules.active));
    this.undo = button("Undo", () => studio.act("undo"));
    this.redo = button("Redo", () => studio.act("redo"));
    this.busy = h("span", { class: "busy", role: "status" });
    this.compiling = h("span", { class: "busy compiling", role: "status", hidden: true });
    const files = h("input", { type: "file", multiple: true, accept: UPLOADS, hidden: true, "aria-label": "Files", onchange: () => studio.upload(files) });
    const buttons = [button("New", () => studio.open("new")), this.compare, this.edit, this.rules, this.undo, this.redo];
    const transfers = [
      button("Upload", () => files.click(), { title: UPLOAD_HELP }),
      button("Download scenario", () => studio.downloadScenario()),
      button("Download results", () => studio.downloading.start()),
      button("Picture", () => studio.savePicture(), { title: "Save the plan as it is shown" }),
    ];
    this.element = h("header", {}, h("h1", {}, "crowd-abm"), this.scenarios, this.lessons, buttons, h("span", { class: "status" }, this.busy, this.compiling), transfers, files);
  }

  choose(value) {
    if (value.startsWith(KEPT)) this.studio.resume(this.kept[value.slice(KEPT.length)]);
    else this.studio.open("open", { name: value });
  }

  // `kept` are the records of earlier work.
  list({ scenarios, files, lessons }, { name, source, lesson }, kept) {
    this.kept = kept;
    const first = (text) => h("option", { value: "", hidden: true, selected: true }, shorten(text, 26));
    const group = (label, options) => options.length > 0 && h("optgroup", { label }, options);
    const when = (time) => new Date(time).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
    const earlier = kept.map((record, n) => h("option", { value: `${KEPT}${n}` }, `${shorten(record.name, 26)}, ${when(record.time)}`));
    const own = [...files.map(({ key, title }) => h("option", { value: key }, shorten(title, 40))), ...Object.entries(scenarios).map(([key, title]) => h("option", { title }, key))];
    fill(this.scenarios, first(source.startsWith("scenario=") ? source.slice("scenario=".length) : name), own, group("Your earlier work", earlier));
    const course = lessons.filter(({ served }) => served).length;
    const titles = lessons.map(({ title }, n) => h("option", { value: n }, `${n < course ? n + 1 : n + 1 - course}. ${shorten(title, 60)}`));
    fill(this.lessons, first(lesson ? (lesson.title ?? name) : "Lessons…"), course ? [group("This course", titles.slice(0, course)), group("Built in", titles.slice(course))] : titles);
  }

  show({ isCompared, canUndo, canRedo }) {
    this.compare.setAttribute("aria-pressed", isCompared);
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
