// The terms of one input or output, with corners that can be dragged, or moved with the arrow keys.

import { FAINT, INK, clamp, colour, fill, h, roundStep, svg, swatch } from "../dom.js";

const [WIDTH, LEFT, TOP, BOTTOM] = [300, 10, 10, 62];
const MARGIN = 0.12; // of the range, into which a corner can be dragged
const isBell = (shape) => !Array.isArray(shape);
const placesOf = (shape) => (isBell(shape) ? [shape.centre, shape.centre + shape.spread] : shape);

// `place` is the number of a corner, or null for the whole term.
function moved(shape, place, by, step) {
  const tidy = (value) => Number(value.toPrecision(10));
  if (isBell(shape)) return place ? { ...shape, spread: Math.max(step, tidy(shape.spread + by)) } : { ...shape, centre: tidy(shape.centre + by) };
  if (place === null) return shape.map((corner) => tidy(corner + by));
  const onGrid = tidy(Math.round((shape[place] + by) / step) * step);
  return shape.with(place, clamp(onGrid, shape[place - 1] ?? Number.NEGATIVE_INFINITY, shape[place + 1] ?? Number.POSITIVE_INFINITY));
}

export class TermPlot {
  // `change` gets a term's name and its new shape.
  constructor({ name, side, terms }, change) {
    const corners = Object.values(terms).flatMap(placesOf);
    const [low, high] = [Math.min(...corners), Math.max(...corners)];
    Object.assign(this, { name, side, terms, change, low, high, start: low - MARGIN * (high - low), span: (1 + 2 * MARGIN) * (high - low), step: roundStep((high - low) / 100) });
    this.marker = svg("line", { y1: 2, y2: BOTTOM, stroke: INK, "stroke-width": 2, visibility: "hidden" });
    this.readout = h("span", { class: "advice" });
    this.fault = h("p", { class: "fault", role: "alert" });
    const parts = Object.keys(terms).map((term, n) => this.term(term, colour(n)));
    const end = (value) => svg("text", { x: this.across(value), y: BOTTOM + 16, "font-size": 10, fill: FAINT, "text-anchor": "middle" }, +value.toPrecision(3));
    this.picture = svg("svg", { viewBox: `0 0 ${WIDTH} ${BOTTOM + 20}` }, parts.map(([outline]) => outline), this.marker, parts.map(([, handles]) => handles), end(low), end(high));
    const caption = h("figcaption", {}, `${side === "inputs" ? "Input" : "Output"}: ${name} `, this.readout);
    this.element = h("figure", { class: "terms" }, caption, this.picture, h("div", { class: "cluster" }, Object.keys(terms).map((term, n) => swatch(colour(n), term))), this.fault);
  }

  across(value) {
    return LEFT + ((WIDTH - 2 * LEFT) * (value - this.start)) / this.span;
  }

  // Shows where the watched person's value lies.
  mark(value) {
    this.marker.setAttribute("visibility", value == null ? "hidden" : "visible");
    for (const end of ["x1", "x2"]) this.marker.setAttribute(end, this.across(clamp(value ?? 0, this.low, this.high)));
  }

  term(name, tint) {
    let shape = this.terms[name];
    const outline = svg("polygon", { fill: `${tint}22`, stroke: tint, "stroke-width": 1.5 });
    const handles = placesOf(shape).map((_, place) => svg("circle", { r: 5, fill: "white", stroke: tint, "stroke-width": 2, tabindex: 0, role: "slider", "aria-label": `${this.name} is ${name}, corner ${place + 1}` }));
    const draw = (now) => {
      const corners = placesOf(now).map((value, place, all) => [value, isBell(now) ? Math.exp(-place / 2) : place % (all.length - 1) ? 1 : 0]);
      const bell = () => Array.from({ length: 61 }, (_, n) => this.start + (this.span * n) / 60).map((value, n) => [value, n % 60 && Math.exp(-(((value - now.centre) / now.spread) ** 2) / 2)]);
      const point = ([value, grade]) => [this.across(value), BOTTOM - grade * (BOTTOM - TOP)];
      outline.setAttribute("points", (isBell(now) ? bell() : corners).map(point).join(" "));
      corners.forEach((corner, place) => {
        for (const [key, value] of Object.entries({ cx: point(corner)[0], cy: point(corner)[1], "aria-valuenow": corner[0] })) handles[place].setAttribute(key, value);
      });
    };
    const preview = (now) => {
      draw(now);
      fill(this.readout, `${name}: ${placesOf(now).map((value) => +value.toPrecision(3)).join(", ")}`);
      return now;
    };
    const commit = (now) => {
      if (JSON.stringify(now) !== JSON.stringify(shape)) this.change(name, now);
      shape = now;
    };
    [outline, ...handles].forEach((grip, n) => {
      this.makeMovable(grip, (by) => preview(moved(shape, n ? n - 1 : null, by, this.step)), commit);
    });
    draw(shape);
    return [outline, handles];
  }

  makeMovable(grip, preview, commit) {
    let [from, pressed] = [null, 0];
    const dragged = ({ clientX }) => Math.round((((clientX - from) / this.picture.clientWidth) * WIDTH * this.span) / (WIDTH - 2 * LEFT) / this.step) * this.step;
    grip.onpointerdown = (event) => {
      grip.setPointerCapture(event.pointerId);
      from = event.clientX;
    };
    grip.onpointermove = (event) => from !== null && preview(dragged(event));
    grip.onpointerup = (event) => {
      if (from !== null && dragged(event)) commit(preview(dragged(event)));
      from = null;
    };
    grip.onkeydown = ({ key, shiftKey }) => {
      pressed += ({ ArrowLeft: -1, ArrowRight: 1 }[key] ?? 0) * (shiftKey ? 10 : 2);
      if (pressed) preview(pressed * this.step);
    };
    grip.onkeyup = () => {
      if (pressed) commit(preview(pressed * this.step));
      pressed = 0;
    };
  }
}
