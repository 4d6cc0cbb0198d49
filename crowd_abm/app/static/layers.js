// What a stage draws. The pen's units are metres from the run's corner; `pixel` is a screen pixel in metres.

const OVERLAYS = { trails: "Trails", density: "Density", service: "Level of service", field: "Floor field", graph: "Visibility graph", routes: "Routes" };
const COLOURINGS = { speed: "speed", crowd: "crowd", profile: "profile", exit: "exit", activity: "activity", state: "Markov state" };
const TOP_DENSITY = 5;
const DENSITY_STOPS = [[255, 255, 255], [253, 210, 122], [240, 112, 74], [160, 42, 122], [28, 16, 68]];
const FIELD_STOPS = [[255, 252, 220], [190, 228, 200], [140, 190, 220], [150, 150, 205]];
const TRAIL_SECONDS = 4;

function trace(lines, [x0, y0]) {
  const path = new Path2D();
  for (const line of lines) line.forEach(([x, y], i) => path[i ? "lineTo" : "moveTo"](x - x0, y - y0));
  return path;
}

function stroke(pen, path, style, width, dash = []) {
  Object.assign(pen, { strokeStyle: style, lineWidth: width, lineJoin: "round" });
  pen.setLineDash(dash);
  pen.stroke(path);
  pen.setLineDash([]);
}

function shade(stops, share) {
  const place = clamp(share, 0, 0.9999) * (stops.length - 1);
  const [low, high] = [stops[Math.floor(place)], stops[Math.floor(place) + 1]];
  return low.map((value, channel) => value + (place % 1) * (high[channel] - value));
}

// A picture of a grid whose rows run from the south. `tint` gives a cell's red, green and blue, or nothing.
function picture(columns, rows, tint) {
  const canvas = h("canvas", { width: columns, height: rows });
  const image = new ImageData(columns, rows);
  for (let cell = 0; cell < columns * rows; cell++) {
    const rgb = tint(cell);
    if (rgb) image.data.set([...rgb, 255], 4 * cell);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function paste(pen, canvas, cell, smooth) {
  pen.imageSmoothingEnabled = smooth;
  pen.drawImage(canvas, 0, 0, canvas.width * cell, canvas.height * cell);
}

function densityPicture(frame, [width, height]) {
  const cell = Math.max(0.4, Math.max(width, height) / 200);
  const [columns, rows] = [width, height].map((side) => Math.ceil(side / cell));
  const grid = new Float32Array(columns * rows);
  const spread = Math.max(0.6, cell) / cell;
  const reach = Math.ceil(2.5 * spread);
  const weight = 1 / (2 * Math.PI * (spread * cell) ** 2);
  for (let i = 0; i < frame.ids.length; i++) {
    const [x, y] = [frame.xy[2 * i] / cell - 0.5, frame.xy[2 * i + 1] / cell - 0.5];
    for (let row = Math.max(0, Math.round(y) - reach); row <= Math.min(rows - 1, y + reach); row++)
      for (let column = Math.max(0, Math.round(x) - reach); column <= Math.min(columns - 1, x + reach); column++)
        grid[row * columns + column] += weight * Math.exp(-((column - x) ** 2 + (row - y) ** 2) / (2 * spread ** 2));
  }
  const canvas = picture(columns, rows, (at) => grid[at] > 0.02 && shade(DENSITY_STOPS, grid[at] / TOP_DENSITY));
  return { frame, canvas, cell };
}

function drawDensity(pen, reel, frame, size) {
  if (reel.overlays.density?.frame !== frame) reel.overlays.density = densityPicture(frame, size);
  paste(pen, reel.overlays.density.canvas, reel.overlays.density.cell, true);
}

function drawService(pen, frame, { cell, columns, rows, areas, limits }, floor) {
  const heads = new Map();
  for (let i = 0; i < frame.ids.length; i++) {
    const at = clamp(Math.floor(frame.xy[2 * i + 1] / cell), 0, rows - 1) * columns + clamp(Math.floor(frame.xy[2 * i] / cell), 0, columns - 1);
    heads.set(at, (heads.get(at) ?? 0) + 1);
  }
  for (const [at, count] of heads) {
    pen.fillStyle = LEVEL_COLOURS[limits.filter((limit) => count / areas[floor * rows * columns + at] > limit + 1e-6).length];
    pen.fillRect((at % columns) * cell, Math.floor(at / columns) * cell, cell, cell);
  }
}

function fieldRange(field) {
  field.range ??= field.metres.filter(Number.isFinite).reduce(([low, high], m) => [Math.min(low, m), Math.max(high, m)], [Infinity, 0]);
  return field.range;
}

function drawField(pen, field) {
  const [low, high] = fieldRange(field);
  const band = roundStep(Math.max(high - low, 1) / 12);
  field.picture ??= picture(field.columns, field.rows, (at) =>
    Number.isFinite(field.metres[at]) && shade(FIELD_STOPS, (Math.floor(field.metres[at] / band) * band - low) / (high - low)));
  paste(pen, field.picture, field.pixel, true);
}

function drawGraph(pen, { nodes, links }, pixel) {
  const path = new Path2D();
  for (let i = 0; i < links.length; i += 4) {
    path.moveTo(links[i], links[i + 1]);
    path.lineTo(links[i + 2], links[i + 3]);
  }
  stroke(pen, path, links.length > 2000 ? "#8250df22" : "#8250df77", pixel);
  pen.fillStyle = "#8250df";
  const side = (links.length ? 4 : 2) * pixel;
  for (let i = 0; i < nodes.length; i += 2) pen.fillRect(nodes[i] - side / 2, nodes[i + 1] - side / 2, side, side);
}

const MOST_WAYS = 5;
const wayLetter = (index) => String.fromCharCode(65 + index);

// Each way's letter stands where it parts from those before it, so that the inspector's rows can be found on the plan.
function drawWayLetters(pen, ways, [x0, y0], pixel) {
  const marked = new Set();
  ways.slice(0, ways.length > 1 ? MOST_WAYS : 0).forEach((way, index) => {
    const point = way.points.find((candidate) => !marked.has(String(candidate)));
    for (const passed of way.points) marked.add(String(passed));
    if (!point) return;
    pen.save();
    pen.translate(point[0] - x0, point[1] - y0);
    pen.scale(pixel, -pixel);
    pen.beginPath();
    pen.arc(0, 0, 9, 0, 2 * Math.PI);
    pen.fillStyle = way.taken ? "#8250df" : "#57606a";
    pen.fill();
    Object.assign(pen, { fillStyle: "white", font: "600 12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    pen.fillText(wayLetter(index), 0, 1);
    pen.restore();
  });
}

// The palette of a colouring, and each person's index into it.
function colouring(reel, frame, by) {
  if (by === "speed") return [SPEED_COLOURS, (i) => Math.min(7, Math.floor((frame.speed[i] / 50 / TOP_SPEED) * 8))];
  if (frame.ranges?.[by]) return [[...SPEED_COLOURS, "#9aa4b0"], shadeWithin(reel.last.ranges[by], frame[by])];
  const names = reel.info.names[by] ?? [];
  const group = by in frame ? (i) => frame[by][i] : (i) => reel.info[by]?.[frame.ids[i] - 1] ?? NONE;
  return [[...names.map((_, n) => colour(n)), "#9aa4b0"], (i) => (group(i) === NONE && by !== "crowd" ? names.length : Math.min(names.length, group(i)))];
}

// Each person's place among eight shades, or 8 for someone who has no value.
function shadeWithin([least, most], values) {
  return (i) => (Number.isNaN(values[i]) ? 8 : clamp(Math.floor((8 * (values[i] - least)) / (most - least || 1)), 0, 7));
}

function drawTrails(pen, reel, { frame, index, xy }, by, pixel) {
  const [palette, pick] = colouring(reel, frame, by);
  const paths = palette.map(() => new Path2D());
  const heads = xy.slice();
  const stride = frame.ids.length > 1500 ? 4 : 1;
  for (let back = index - stride; back >= 0 && reel.frames[back].time > frame.time - TRAIL_SECONDS; back -= stride) {
    const earlier = reel.frames[back];
    reel.pair(earlier, frame, (i, j) => {
      paths[pick(j)].moveTo(heads[2 * j], heads[2 * j + 1]);
      paths[pick(j)].lineTo((heads[2 * j] = earlier.xy[2 * i]), (heads[2 * j + 1] = earlier.xy[2 * i + 1]));
    });
  }
  paths.forEach((path, group) => stroke(pen, path, `${palette[group]}70`, 1.5 * pixel));
}

// The members of each group are joined in a chain, along the axis on which they are spread more.
function drawGroupLinks(pen, { info }, { frame, xy }, pixel) {
  const groups = new Map();
  frame.ids.forEach((id, i) => {
    const group = info.group[id - 1];
    if (group >= 0) groups.set(group, [...(groups.get(group) ?? []), [xy[2 * i], xy[2 * i + 1]]]);
  });
  const isShort = ([[x], [toX]]) => !info.period || Math.abs(toX - x) < info.period / 2;
  const links = [...groups.values()].flatMap((points) => {
    const [width, height] = [0, 1].map((axis) => points.map((point) => point[axis])).map((values) => Math.max(...values) - Math.min(...values));
    const axis = width > height ? 0 : 1;
    return points.sort((a, b) => a[axis] - b[axis]).slice(1).map((point, n) => [points[n], point]);
  });
  stroke(pen, trace(links.filter(isShort), [0, 0]), "#57606a", 1.5 * pixel);
}

function drawPeople(pen, reel, { frame, xy }, by, pixel, [left, bottom, right, top]) {
  const [palette, pick] = colouring(reel, frame, by);
  const groups = palette.map(() => []);
  for (let i = 0; i < frame.ids.length; i++)
    if (xy[2 * i] > left && xy[2 * i] < right && xy[2 * i + 1] > bottom && xy[2 * i + 1] < top) groups[pick(i)].push(i);
  const noses = new Path2D();
  groups.forEach((members, group) => {
    pen.fillStyle = palette[group];
    for (const i of members) {
      const [x, y, radius] = [xy[2 * i], xy[2 * i + 1], Math.max(reel.info.radius[frame.ids[i] - 1], 0.9 * pixel)];
      if (radius < 2 * pixel) {
        pen.fillRect(x - 0.9 * radius, y - 0.9 * radius, 1.8 * radius, 1.8 * radius); // looks the same, and is far quicker
        continue;
      }
      const angle = (frame.heading[i] / 128) * Math.PI;
      pen.beginPath();
      pen.ellipse(x, y, radius, reel.info.half_width[frame.ids[i] - 1], angle, 0, 2 * Math.PI);
      pen.fill();
      if (radius < 4.5 * pixel) continue;
      noses.moveTo(x + 0.2 * radius * Math.cos(angle), y + 0.2 * radius * Math.sin(angle));
      noses.lineTo(x + 0.85 * radius * Math.cos(angle), y + 0.85 * radius * Math.sin(angle));
    }
  });
  stroke(pen, noses, "#ffffffd0", 1.5 * pixel);
}

function legend(reel, by, overlays) {
  const ramp = (stops, low, high) =>
    h("span", { class: "key" }, low, h("i", { class: "ramp", style: `background:linear-gradient(90deg,${stops})` }), high);
  const rgb = (stops) => stops.map((stop) => `rgb(${stop})`);
  const names = reel.info.names[by] ?? [];
  const limits = by === "speed" ? ["0", `${TOP_SPEED} m/s`] : reel.last.ranges?.[by]?.map((limit) => String(Number((limit ?? 0).toPrecision(3))));
  const field = overlays.has("field") && reel.overlays.field?.metres && fieldRange(reel.overlays.field);
  return [
    limits ? ramp(SPEED_COLOURS, ...limits) : names.map((name, n) => Object.assign(swatch(colour(n), shorten(name, 22)), { title: name })),
    reel.last.smoke && ramp(["white", "#716d6a"], "clear", "thick smoke"),
    reel.last.smoke?.mayBeUnknown && swatch("#f1ecfb", "air unknown"),
    overlays.has("density") && ramp(rgb(DENSITY_STOPS), "0", `${TOP_DENSITY} people/m²`),
    overlays.has("service") && LEVEL_COLOURS.map((tint, level) => swatch(tint, "ABCDEF"[level])),
    field && ramp(rgb(FIELD_STOPS), fixed(field[0], 0), `${fixed(field[1], 0)} m to an exit`),
  ];
}

export { colouring, stroke, trace };
