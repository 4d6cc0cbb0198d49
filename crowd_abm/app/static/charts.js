// The four live charts, from the DataCollector's rows that come with the frames.

const PANE_COLOURS = [COLOURS[0], COLOURS[1]];
const FLOW_WINDOW = 5; // s
const MOST_POINTS = 300;
const weidmann = (density) => 1.34 * (1 - Math.exp(-1.913 * (1 / density - 1 / 5.4)));
const named = (series, prefix) => Object.keys(series).filter((key) => key.startsWith(prefix));
const thinned = (items, most) => items.filter((_, i) => i % Math.ceil(items.length / most) === 0 || i === items.length - 1);

// Draws the axes, and returns the pen and a function from values to pixels.
function axes(canvas, right, top, unit) {
  const pen = prepare(canvas);
  const [left, bottom] = [36, canvas.clientHeight - 17];
  const place = (x, y) => [left + (x / right) * (canvas.clientWidth - left - 12), bottom - (y / top) * (bottom - 6)];
  Object.assign(pen, { font: "10px system-ui, sans-serif", textBaseline: "middle" });
  const write = (text, x, y, textAlign) => (Object.assign(pen, { textAlign, fillStyle: FAINT }), pen.fillText(text, x, y));
  for (let y = 0, step = roundStep(top / 2); y <= top * 1.001; y += step) {
    pen.fillStyle = "#e6eaef";
    pen.fillRect(left, place(0, y)[1], canvas.clientWidth - left - 12, 1);
    write(+y.toPrecision(3), left - 4, place(0, y)[1], "right");
  }
  const room = canvas.clientWidth - 14 - pen.measureText(unit).width;
  for (let x = 0, step = roundStep(right / 2.5); place(x, 0)[0] < room; x += step) write(+x.toPrecision(4), place(x, 0)[0], bottom + 10, "center");
  write(unit, canvas.clientWidth - 2, bottom + 10, "right");
  return [pen, place];
}

class Charts {
  constructor(theatre) {
    this.theatre = theatre;
    this.ghosts = [];
    const titles = ["People remaining", "Flow out (people/s)", "Use of exits and gates", "Speed (m/s) by density"];
    this.canvases = titles.map((title) => h("canvas", { role: "img", "aria-label": title }));
    this.element = h("div", { class: "charts" }, titles.map((title, n) => h("figure", {}, h("figcaption", {}, title), this.canvases[n])));
  }

  // Earlier runs of the same scenario stay in the last chart, so that they add up to a curve.
  keep(reels, sameScenario) {
    const samples = reels.flatMap((reel) => thinned(reel.frames.flatMap((frame) => frame.samples), MOST_POINTS));
    this.ghosts = sameScenario ? [...this.ghosts, ...samples].slice(-2000) : [];
  }

  draw() {
    const { reels, time } = this.theatre;
    const shown = reels.map((reel) => thinned(reel.frames.slice(0, reel.indexAt(time) + 1), MOST_POINTS));
    const left = ({ series }) => named(series, "exit:").reduce((sum, key) => sum + series[key], 0);
    const flow = (reel, frame) => {
      const before = reel.frameAt(frame.time - FLOW_WINDOW);
      return (left(frame) - left(before)) / Math.max(frame.time - before.time, FLOW_WINDOW);
    };
    this.flow = flow;
    this.lines(this.canvases[0], shown.map((frames) => frames.map((frame) => [frame.time, frame.series.remaining])));
    this.lines(this.canvases[1], shown.map((frames, pane) => frames.map((frame) => [frame.time, flow(reels[pane], frame)])));
    this.bars(this.canvases[2], shown.map((frames) => frames.at(-1).series));
    this.scatter(this.canvases[3], shown.map((frames) => thinned(frames.flatMap((frame) => frame.samples), 2 * MOST_POINTS)));
  }

  lines(canvas, panes) {
    const [pen, place] = axes(canvas, Math.max(10, this.theatre.head), Math.max(1, ...panes.flat().map(([, y]) => y)) * 1.05, "s");
    panes.forEach((points, pane) => stroke(pen, trace([points.map((point) => place(...point))], [0, 0]), PANE_COLOURS[pane], 1.8));
  }

  bars(canvas, panes) {
    const pen = prepare(canvas);
    const keys = panes.length ? [...new Set(["gate:", "exit:"].flatMap((prefix) => panes.flatMap((series) => named(series, prefix))))] : [];
    panes = panes.map((series) => ({ ...Object.fromEntries(keys.map((key) => [key, 0])), ...series })); // A and B may have other exits
    const top = Math.max(1, ...panes.flatMap((series) => keys.map((key) => series[key])));
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(pen, { font: "10px system-ui, sans-serif", textBaseline: "middle", textAlign: "left", fillStyle: FAINT });
    if (!keys.length) return pen.fillText("Nobody leaves this floor.", 4, 14);
    const row = Math.min(30, height / keys.length);
    if (row < 11) return this.columns(pen, keys, panes, width, height);
    keys.forEach((key, n) => {
      Object.assign(pen, { fillStyle: INK, textAlign: "right" });
      pen.fillText(shorten(key.slice(5), 11), 62, (n + 0.5) * row);
      pen.textAlign = "left";
      panes.forEach((series, pane) => {
        const [thickness, length] = [(row - 4) / panes.length, (series[key] / top) * (width - 98)];
        pen.fillStyle = PANE_COLOURS[pane];
        pen.fillRect(66, n * row + 2 + pane * thickness, length + 1, thickness - 1);
        if (thickness > 7) pen.fillText(series[key], 70 + length, n * row + 2 + (pane + 0.5) * thickness);
      });
    });
  }

  // With many gates: a column each, grouped by line.
  columns(pen, keys, panes, width, height) {
    const groups = Map.groupBy(keys, (key) => (key.startsWith("gate:") ? key.slice(5).replace(/ \d+$/, "") : "exits"));
    const row = height / groups.size;
    [...groups].forEach(([name, members], n) => {
      const top = Math.max(1, ...panes.flatMap((series) => members.map((key) => series[key])));
      const slot = (width - 70) / members.length;
      Object.assign(pen, { fillStyle: INK, textAlign: "right" });
      pen.fillText(shorten(name, 11), 62, (n + 0.5) * row);
      members.forEach((key, m) => panes.forEach((series, pane) => {
        pen.fillStyle = PANE_COLOURS[pane];
        pen.fillRect(66 + (m + (0.8 * pane) / panes.length) * slot, (n + 1) * row - 1, (0.8 * slot) / panes.length, -1 - (series[key] / top) * (row - 4));
      }));
    });
  }

  scatter(canvas, panes) {
    const [pen, place] = axes(canvas, 6, 2, "/m²");
    [this.ghosts, ...panes].forEach((points, n) => {
      pen.fillStyle = n ? `${PANE_COLOURS[n - 1]}66` : "#aab3bd55";
      for (const [density, speed] of points) {
        const [x, y] = place(Math.min(density, 6), Math.min(speed, 2));
        pen.fillRect(x - 1.5, y - 1.5, 3, 3);
      }
    });
    const curve = Array.from({ length: 54 }, (_, n) => place((n + 1) / 10, weidmann((n + 1) / 10)));
    stroke(pen, trace([curve], [0, 0]), INK, 1.2);
    Object.assign(pen, { fillStyle: INK, textAlign: "right" });
    pen.fillText("— Weidmann", canvas.clientWidth - 12, 14);
  }
}

export { Charts, PANE_COLOURS, axes, named, thinned, weidmann };
