// The editor's toolbar, and the panel with the values of what is selected.

import { FEATURES, button, fill, h, shorten } from "../dom.js";
import { Form, typedNumber } from "./form.js";
import { NOUNS, TOOLS } from "./tools.js";

const GRIDS = [0.05, 0.1, 0.25, 0.5, 1];
const nameOf = ({ kind, name, index }) => `${NOUNS[kind]}${name ? `: ${shorten(name, 24)}` : ` ${index + 1}`}`;

export class EditorPanel {
  constructor(editor) {
    Object.assign(this, { editor, turn: 0 });
    this.toolbar = this.buildToolbar();
    this.form = new Form((key, value, which) => editor.send("set", { ...which, key, value }));
    this.turner = button("Turn it round", () => editor.change("turn"));
    this.list = h("select", { "aria-label": "Selected", onchange: () => this.choose() });
    this.remover = button("Delete", () => this.remove());
    const keys = "With the keyboard on the plan, the arrows move the cross or the selection, and Enter clicks. An area ends with a second Enter.";
    const selection = h("div", { class: "cluster" }, this.list, this.turner, this.remover);
    const parts = [h("h2", {}, "Selection"), selection, this.form.element, h("h3", {}, "A picture to trace"), this.buildBackdrop()];
    this.element = h("div", { class: "properties", hidden: true }, parts, h("p", { class: "advice" }, keys));
  }

  get turns() {
    return this.flights.selectedIndex > 0;
  }

  buildToolbar() {
    const { editor } = this;
    this.tools = Object.entries(TOOLS).filter(([, { label }]) => label).map(([tool, { label }]) => this.toolButton(label, tool));
    this.flights = h("select", { "aria-label": "Shape of the stair" }, ["straight", "two flights"].map((shape) => h("option", {}, shape)));
    const regrid = ({ target }) => {
      editor.grid = +target.value;
      editor.theatre.redraw();
    };
    const grid = h("select", { onchange: regrid }, GRIDS.map((size) => h("option", { value: size, selected: size === editor.grid }, `${size} m`)));
    this.advice = h("span", { class: "advice" });
    const second = h("div", { class: "cluster" }, button("Add floor", () => editor.addFloor()), h("label", {}, "Grid", grid), this.flights, this.advice);
    return h("div", { class: "toolbar tools", hidden: true }, this.tools, second);
  }

  toolButton(label, tool) {
    return button(label, () => this.editor.pick(tool), { "data-tool": tool });
  }

  buildBackdrop() {
    const { editor } = this;
    const file = h("input", { type: "file", accept: "image/*", hidden: true, "aria-label": "Picture", onchange: () => this.openPicture(file) });
    const remove = () => {
      editor.pick("select");
      editor.backdrops.set(editor.theatre.floor, null);
    };
    this.pictureTools = [this.toolButton("Scale it", "scale"), this.toolButton("Move it", "shift"), button("Remove it", remove)];
    this.length = h("input", { type: "text", inputmode: "decimal", onchange: () => this.scalePicture() });
    this.lengthField = h("div", { class: "control", hidden: true }, h("label", {}, "its true length, m", this.length));
    return [h("div", { class: "cluster" }, button("Open a picture", () => file.click()), file, this.pictureTools), this.lengthField];
  }

  async openPicture(input) {
    const { editor } = this;
    try {
      await editor.backdrops.add(editor.theatre.floor, input.files[0]);
      editor.theatre.fit();
      editor.pick("scale");
    } catch {
      editor.theatre.tell("That file cannot be shown as a picture. Use a PNG or a JPEG.");
    }
    input.value = "";
  }

  askLength(line) {
    Object.assign(this, { line, lineOn: this.editor.theatre.floor });
    this.lengthField.hidden = false;
    this.length.value = "";
    this.length.focus();
  }

  async scalePicture() {
    const [{ editor }, length] = [this, typedNumber(this.length.value)];
    if (!(length > 0 && length < 1e5)) return editor.theatre.tell(`"${this.length.value}" is no length. Give metres, such as 4.5.`);
    if (!(await editor.backdrops.scale(this.lineOn, this.line, length))) return;
    editor.pick("room");
    editor.theatre.fit();
  }

  choose() {
    const item = this.editor.items[this.list.value] ?? null;
    this.editor.pick("select");
    this.editor.select(item);
  }

  remove() {
    this.list.focus(); // the button is about to be disabled
    this.editor.remove();
  }

  update() {
    const { active, tool, selected, items, backdrops, theatre } = this.editor;
    for (const part of [this.toolbar, this.element]) part.hidden = !active;
    for (const own of [...this.tools, ...this.pictureTools.slice(0, 2)]) own.setAttribute("aria-pressed", own.dataset.tool === tool);
    for (const own of this.pictureTools) own.hidden = !backdrops.on(theatre.floor);
    this.advice.textContent = TOOLS[tool].advice;
    this.flights.hidden = tool !== "stair";
    this.lengthField.hidden ||= tool !== "scale";
    this.remover.disabled = !selected;
    this.turner.hidden = !(selected?.kind === "stairs" || FEATURES.kinds[selected?.kind]?.placed === false);
    if (!active) return this.form.show([], null);
    fill(this.list, h("option", { value: "" }, "nothing"), items.map((item, n) => h("option", { value: n, selected: item === selected }, nameOf(item))));
    this.describe(selected);
  }

  async describe(item) {
    const [{ theatre }, turn] = [this.editor, ++this.turn];
    const which = item && { pane: theatre.pane, floor: theatre.floor, kind: item.kind, index: item.index };
    if (JSON.stringify(which) !== JSON.stringify(this.form.subject)) this.form.show([], which);
    const reply = item && !theatre.settingUp && (await theatre.ask("describe", which));
    if (reply && turn === this.turn) this.form.show([reply], which);
  }
}
