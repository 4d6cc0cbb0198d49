// Plays the film that animation.py made.
const film = JSON.parse(document.getElementById("film").textContent);
const [canvas, play, slider, clock, pace] = ["stage", "play", "slider", "clock", "pace"].map(
  (id) => document.getElementById(id),
);
const unpack = (text) => new Uint16Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const [person, xs, ys, floorOf, headings] = [film.person, film.x, film.y, film.floor, film.heading].map(unpack);
const floorChoice = document.getElementById("floor");
const lastShot = film.first.length - 2;
const end = lastShot * film.interval;
const pen = canvas.getContext("2d");

function outline(lines) {
  const path = new Path2D();
  for (const line of lines) line.forEach(([x, y], i) => (i ? path.lineTo(x, y) : path.moveTo(x, y)));
  return path;
}
const scenery = film.floors.map(({ rings, exits, stairs, steps }) => [rings, exits, stairs, steps].map(outline));
const shownFloor = () => floorChoice?.selectedIndex ?? 0;

// Sizes the canvas and sets its units to metres. Returns the length of a screen pixel.
function frame() {
  const [width, height] = film.size;
  const margin = 14;
  const scale = Math.min((canvas.clientWidth - 2 * margin) / width, 560 / height);
  const ratio = window.devicePixelRatio;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = (height * scale + 2 * margin) * ratio;
  pen.fillStyle = film.palette.solid;
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.translate((canvas.width - width * scale * ratio) / 2, canvas.height - margin * ratio);
  pen.scale(scale * ratio, -scale * ratio);
  return 1 / scale;
}

function drawPeople(time, pixel) {
  const shot = Math.min(lastShot, Math.floor(time / film.interval + 1e-6));
  const share = time / film.interval - shot;
  const nextEnd = film.first[Math.min(shot + 2, lastShot + 1)];
  let next = film.first[shot + 1];
  for (let now = film.first[shot]; now < film.first[shot + 1]; now++) {
    if ((floorOf[now] ?? 0) !== shownFloor()) continue;
    // Each shot is sorted by person, so one pass finds everyone's next position.
    while (next < nextEnd && person[next] < person[now]) next++;
    const follows = next < nextEnd && person[next] === person[now];
    const wraps = follows && film.period && Math.abs(xs[next] - xs[now]) * film.metresAStep > film.period / 2;
    const then = follows && !wraps ? next : now;
    const between = (values) => (values[now] + share * (values[then] - values[now])) * film.metresAStep;
    pen.fillStyle = film.palette.groups[film.colour[person[now]]];
    pen.beginPath();
    const [depth, width] = [film.radius, film.halfWidth].map((sizes) => Math.max(sizes[person[now]], pixel));
    pen.ellipse(between(xs), between(ys), depth, width, headings[now] * film.radiansAStep, 0, 2 * Math.PI);
    pen.fill();
  }
}

const smokeCells = film.smoke && Uint8Array.from(atob(film.smoke.cells), (c) => c.charCodeAt(0));
function drawSmoke(time, grounds) {
  const { extent: [west, east, south, north], interval, rows, columns, colours } = film.smoke;
  const [size, picture, image] = [rows * columns, document.createElement("canvas"), new ImageData(columns, rows)];
  const start = (Math.floor(time / interval) * film.floors.length + shownFloor()) * size;
  smokeCells.subarray(start, start + size).forEach((level, cell) => image.data.set(colours[level], 4 * cell));
  Object.assign(picture, { width: columns, height: rows }).getContext("2d").putImageData(image, 0, 0);
  const ground = new Path2D();
  for (const path of grounds) ground.addPath(path);
  pen.save();
  pen.clip(ground, "evenodd");
  pen.drawImage(picture, west, south, east - west, north - south);
  pen.restore();
}

function draw() {
  const pixel = frame();
  const [floor, exits, stairs, steps] = scenery[shownFloor()];
  pen.fillStyle = film.palette.steps[0];
  pen.fill(stairs);
  pen.fillStyle = "white";
  pen.fill(floor, "evenodd");
  if (film.smoke) drawSmoke(slider.valueAsNumber, [floor, stairs]);
  for (const [path, colour, width] of [[steps, film.palette.steps[1], 0.6], [floor, film.palette.wall, 1], [exits, film.palette.exit, 4]]) {
    pen.strokeStyle = colour;
    pen.lineWidth = width * pixel;
    pen.stroke(path);
  }
  drawPeople(slider.valueAsNumber, pixel);
  clock.value = `${slider.valueAsNumber.toFixed(1)} s`;
}

let request = null;
function pause() {
  cancelAnimationFrame(request);
  request = null;
  play.textContent = "Play";
}
function start() {
  if (slider.valueAsNumber >= end - 1e-6) slider.value = 0;
  let before = performance.now();
  const tick = (now) => {
    slider.value = slider.valueAsNumber + (Math.max(0, now - before) / 1000) * pace.value;
    before = now;
    draw();
    if (slider.valueAsNumber >= end - 1e-6) pause();
    else request = requestAnimationFrame(tick);
  };
  play.textContent = "Pause";
  request = requestAnimationFrame(tick);
}

slider.max = end;
if (floorChoice) floorChoice.onchange = draw;
slider.oninput = window.onresize = draw;
play.onclick = () => (request === null ? start() : pause());
draw();
