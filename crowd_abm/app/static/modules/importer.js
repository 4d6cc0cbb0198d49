// Uploading, and the dialog in which a plan or a model is tried out before it is used. importer.py does the reading.

import { button, clamp, fill, h, shorten } from "../dom.js";
import { section } from "../minds.js";
import { typedNumber } from "./form.js";
import { Sketch, boundsOf } from "./sketch.js";

const LARGEST_UPLOAD = 200e6; // bytes
const UPLOAD_PIECE = 4e6; // bytes; the web socket takes 16 MB at most
const POLL_INTERVAL = 150; // ms
const USUAL_STOREY = 3.5; // m

// Returns whether all arrived. `send` gives null for a failure that it has shown.
export async function sendFiles(files, send, complain) {
  const total = files.reduce((sum, file) => sum + file.size, 0);
  if (total > LARGEST_UPLOAD) {
    complain(`An upload may have ${LARGEST_UPLOAD / 1e6} MB. For larger results, start the app on them: crowd-abm serve FOLDER`);
    return false;
  }
  let [sent, first] = [0, true];
  for (const file of files) {
    for (let start = 0; start === 0 || start < file.size; start += UPLOAD_PIECE) {
      const piece = await file.slice(start, start + UPLOAD_PIECE).arrayBuffer();
      if (!(await send({ name: file.name, first }, piece, `Uploading… ${Math.round((100 * sent) / (total || 1))}%`))) return false;
      [sent, first] = [sent + piece.byteLength, false];
    }
  }
  return true;
}

export class Importer {
  constructor(call, accept) {
    Object.assign(this, { call, sketch: new Sketch(), turn: 0 });
    this.title = h("h2", { id: "import-title" });
    this.tabs = h("div", { class: "toolbar" });
    this.bar = h("progress", { "aria-label": "Reading" });
    this.status = h("p", { role: "status" });
    [this.grave, this.general, this.layerList, this.notes] = [h("ul", { class: "grave" }), h("div"), h("div"), h("div")];
    const use = () => {
      this.element.close("accepted");
      accept();
    };
    this.useButton = button("Use this plan", use, { class: "primary" });
    const buttons = h("footer", {}, button("Cancel", () => this.element.close()), this.useButton);
    const side = h("div", { class: "options" }, this.title, this.bar, this.status, h("div", { class: "scroll" }, this.grave, this.general, this.layerList, this.notes), buttons);
    const picture = h("div", { class: "picture" }, this.tabs, h("div", { class: "frame" }, this.sketch.element));
    this.element = h("dialog", { class: "importer", "aria-labelledby": "import-title", onclose: () => this.closed() }, picture, side);
  }

  open(offer) {
    const elevations = offer.files.length > 1 ? offer.files.map((_, floor) => floor * USUAL_STOREY) : null;
    Object.assign(this, { offer, options: { elevations }, outcome: null, tab: null, builtFor: null, mistyped: new Set() });
    this.title.textContent = shorten(offer.files.join(", "), 80);
    for (const part of [this.tabs, this.grave, this.general, this.layerList, this.notes]) fill(part);
    this.sketch.show([], null, null);
    this.element.returnValue = "";
    this.element.showModal();
    this.change({});
  }

  closed() {
    this.turn++;
    if (this.element.returnValue !== "accepted") this.call("end_import");
  }

  async change(options) {
    Object.assign(this.options, options);
    const turn = ++this.turn;
    const mistyped = [...this.mistyped].find((box) => box.isConnected);
    if (mistyped) return this.tell(`"${mistyped.value}" is not a number.`, "error");
    this.tell("Reading…", "busy");
    try {
      await this.call("try_import", this.options);
      while (turn === this.turn) {
        const { text, share, outcome } = await this.call("poll_import");
        if (turn !== this.turn) return;
        if (outcome) return this.show(outcome);
        this.status.textContent = `${text[0].toUpperCase()}${text.slice(1)}…`;
        if (share) this.bar.value = share;
        else this.bar.removeAttribute("value");
        await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
      }
    } catch (error) {
      if (turn === this.turn) this.tell(error.message, "error");
    }
  }

  tell(text, state) {
    this.status.textContent = text;
    this.element.dataset.state = state;
    this.bar.hidden = state !== "busy";
    this.useButton.disabled = state !== "ready";
  }

  show(outcome) {
    this.outcome = outcome;
    this.tell(outcome.problem ?? `Found ${outcome.tally}.`, outcome.problem ? "error" : "ready");
    // The controls are built anew only when they must be, so that they keep the keyboard's focus.
    const kind = JSON.stringify([outcome.source, outcome.floors.length > 1]);
    if (!this.builtFor || (outcome.source && kind !== this.builtFor)) {
      this.builtFor = kind;
      fill(this.general, this.generalControls(outcome));
    }
    if (!this.layerList.childElementCount) fill(this.layerList, this.layerControls(outcome.layers.filter(({ name }) => name)));
    const item = (note) => h("li", {}, note.replace(`${this.offer.files.join()}: `, ""));
    const list = (title, lines) => lines.length > 0 && section(title, h("ul", {}, lines.map(item)));
    fill(this.grave, outcome.grave.map(item));
    fill(this.notes, list("Assumed or left out", outcome.notes.filter((note) => !outcome.grave.includes(note))), list("What was found", outcome.account));
    const crowds = (outcome.plan?.floors ?? []).map(({ items }) => items.filter(({ kind, empty }) => kind === "crowds" && !empty).length);
    this.showTab(this.tab ?? crowds.indexOf(Math.max(...crowds)));
  }

  // A tab for each file if there are several, and otherwise for each floor.
  showTab(wanted) {
    const { plan, layers } = this.outcome;
    const { files } = this.offer;
    const names = files.length > 1 ? files.map((name) => name.replace(/\.[^.]*$/, "")) : (plan?.floors.map(({ name }) => name) ?? []);
    this.tab = clamp(wanted, 0, Math.max(0, names.length - 1));
    const taken = files.length > 1 && this.options.level ? [this.options.level] : plan?.floors.map(({ name }) => name);
    const floor = plan?.floors[taken.indexOf(names[this.tab])];
    const drawn = layers.map((layer) => ({ ...layer, lines: layer.lines[files.length > 1 ? this.tab : 0] }));
    const bounds = plan?.bounds ?? boundsOf(drawn.flatMap(({ lines }) => lines));
    this.sketch.show(drawn, floor, bounds);
    const tabs = names.length > 1 ? names.map((own, tab) => button(shorten(own, 24), () => this.showTab(tab), { "aria-pressed": tab === this.tab })) : [];
    const size = bounds && [2, 3].map((far) => (+(bounds[far] - bounds[far - 2]).toPrecision(3)).toLocaleString("en")).join(" by ");
    fill(this.tabs, tabs, size && h("b", {}, `${size} m`), h("span", { class: "advice" }, "White is floor, blue is people, green is exits. Scroll to zoom."));
  }

  generalControls({ source, floors, density }) {
    const { options, offer } = this;
    const field = (label, input) => h("div", { class: "control" }, h("label", {}, label, input));
    const choice = (key, usual, values) =>
      h("select", { onchange: ({ target }) => this.change({ [key]: target.value || null }) },
        h("option", { value: "" }, usual), values.map((value) => h("option", { value, selected: value === options[key] }, value)));
    const number = (value, take) => {
      const onchange = ({ target }) => {
        const isNumber = Number.isFinite(typedNumber(target.value));
        this.mistyped[isNumber ? "delete" : "add"](target);
        this.change(isNumber ? take(typedNumber(target.value)) : {});
      };
      return h("input", { type: "text", inputmode: "decimal", value, onchange });
    };
    const elevation = (name, floor) =>
      field(`elevation of ${shorten(name, 24)}, m`, number(options.elevations[floor], (value) => ({ elevations: options.elevations.with(floor, value) })));
    const furniture = h("input", { type: "checkbox", checked: !!options.furniture, onchange: () => this.change({ furniture: furniture.checked }) });
    return [
      field("unit", choice("unit", "as in the file", offer.units)),
      options.elevations ? offer.files.map(elevation) : [],
      floors.length > 1 && field("floors", choice("level", "all", floors)),
      density && field("density, people/m²", number(density, (value) => ({ density: value }))),
      source && source !== "drawing" && field("furniture is in the way", furniture),
    ];
  }

  layerControls(layers) {
    const selects = layers.map(({ role }) =>
      h("select", {}, h("option", { value: "" }, "no role"), this.offer.roles.map((own) => h("option", { selected: own === role }, own))));
    const onchange = () => this.change({ roles: Object.fromEntries(layers.map(({ name }, index) => [name, selects[index].value])) });
    const rows = layers.map(({ name }, index) => {
      const [enter, leave] = [name, null].map((own) => () => this.sketch.highlight(own));
      Object.assign(selects[index], { onchange, onfocus: enter, onblur: leave });
      return h("div", { class: "control", onpointerenter: enter, onpointerleave: leave }, h("label", {}, h("span", {}, name), selects[index]));
    });
    return rows.length > 0 && section("Layers: point at one to see it", h("div", { class: "layers" }, rows));
  }
}
