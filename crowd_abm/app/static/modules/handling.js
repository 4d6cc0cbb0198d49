// What the mouse, fingers and keys do on a stage.

import { Theatre } from "../theatre.js";
import { SolidView } from "./solid.js";

export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEY_STEP = 40; // pixels
const STILL = 5; // pixels within which a press is a click

export function newTheatre(call, options) {
  const theatre = new Theatre(call, options);
  theatre.solid = new SolidView(theatre);
  theatre.slider.onkeydown = (event) => stepTimeline(theatre, event);
  theatre.onStage = (stage) => {
    followPointers(stage);
    stage.canvas.onkeydown = (event) => pressKey(stage, event);
    stage.canvas.setAttribute("role", "application");
  };
  return theatre;
}

function followPointers(stage) {
  const { canvas, theatre } = stage;
  const fingers = new Map();
  const at = (event) => stage.toWorld(event.offsetX, event.offsetY);
  let press = null;

  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    if (fingers.size > 1) {
      theatre.editor?.abandonDrag();
      press = null;
      return;
    }
    const editing = event.button === 0 && theatre.editor?.press(at(event), 1 / stage.scale, stage.pane);
    press = { x: event.offsetX, y: event.offsetY, editing, moved: false, pans: event.button !== 0 || event.shiftKey };
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [fingers.get(event.pointerId), [event.offsetX, event.offsetY]];
    if (before) fingers.set(event.pointerId, now);
    if (press) press.moved ||= Math.hypot(now[0] - press.x, now[1] - press.y) > STILL;
    if (before && fingers.size === 2) pinch(stage, before, now, [...fingers.values()].find((other) => other !== now));
    else if (press?.editing || !before) theatre.editor?.hover(at(event), 1 / stage.scale, press?.moved);
    else if (press?.moved) drag(stage, now[0] - before[0], now[1] - before[1], press.pans);
  };
  canvas.onpointerup = (event) => {
    if (press?.editing) theatre.editor.release(press.moved);
    else if (press && !press.moved && !theatre.editor?.active) {
      theatre.watch(stage.pane, theatre.solid.active ? theatre.solid.personAt(stage, event.offsetX, event.offsetY) : stage.personAt(at(event)));
    }
    fingers.delete(event.pointerId);
    press = null;
  };
  canvas.onpointercancel = (event) => {
    theatre.editor?.abandonDrag();
    fingers.delete(event.pointerId);
    press = null;
  };
  const turnWheel = (event) => {
    event.preventDefault();
    zoomAt(stage, Math.exp(-Math.sign(event.deltaY) * Math.min(0.25, Math.abs(event.deltaY) / 300)), event.offsetX, event.offsetY);
  };
  canvas.addEventListener("wheel", turnWheel, { passive: false });
}

function drag({ theatre, scale }, across, down, pans) {
  if (theatre.solid.active) theatre.solid.drag(across, down, pans);
  else Object.assign(theatre.camera, { x: theatre.camera.x - across / scale, y: theatre.camera.y + down / scale });
  theatre.redraw();
}

function pinch(stage, before, now, other) {
  const [from, to] = [before, now].map(([x, y]) => Math.max(1, Math.hypot(x - other[0], y - other[1])));
  drag(stage, (now[0] - before[0]) / 2, (now[1] - before[1]) / 2, true);
  zoomAt(stage, to / from, (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
}

// What is under the pointer stays there.
function zoomAt(stage, factor, x, y) {
  const { theatre, canvas } = stage;
  const before = theatre.camera.zoom;
  theatre.zoom(factor, theatre.solid.active ? undefined : stage.toWorld(x, y));
  const pointer = [x - canvas.clientWidth / 2, y - canvas.clientHeight / 2];
  if (theatre.solid.active) theatre.solid.shift = theatre.solid.shift.map((shift, axis) => pointer[axis] + ((shift - pointer[axis]) * theatre.camera.zoom) / before);
}

// The slider's own steps can be shorter than a frame, and would then snap back.
function stepTimeline(theatre, event) {
  const way = ARROWS[event.key]?.reduce((sum, part) => sum + part);
  if (!way || !theatre.reels.length) return;
  event.preventDefault();
  theatre.pause();
  const far = theatre.time + (way * theatre.head) / 100;
  const onFrame = (time) => Math.max(...theatre.reels.map((reel) => reel.frameAt(time).time));
  theatre.seek(way > 0 ? Math.min(theatre.head, Math.max(onFrame(far), theatre.nextFrameTime(theatre.time) ?? 0)) : onFrame(Math.min(far, theatre.time - 1e-3)));
}

function pressKey(stage, event) {
  const { theatre } = stage;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const arrow = ARROWS[event.key];
  const action = {
    "+": () => theatre.zoom(1.4),
    "=": () => theatre.zoom(1.4),
    "-": () => theatre.zoom(1 / 1.4),
    " ": () => (theatre.playing ? theatre.pause() : theatre.play()),
    n: () => watchNext(stage, 1),
    p: () => watchNext(stage, -1),
    escape: () => theatre.watch(0, null),
  }[event.key.toLowerCase()];
  if (theatre.editor?.pressKey(event, stage)) theatre.redraw();
  else if (arrow) drag(stage, -KEY_STEP * arrow[0], KEY_STEP * arrow[1], event.shiftKey);
  else if (action) action();
  else return;
  event.preventDefault();
  event.stopPropagation();
}

function watchNext({ theatre, reel, pane }, step) {
  const ids = reel?.moment(theatre.time, theatre.solid.active ? null : reel.floor).frame.ids ?? [];
  const place = theatre.watched?.[0] === pane ? ids.indexOf(theatre.watched[1]) : -1;
  if (ids.length) theatre.watch(pane, ids.at(place < 0 ? Math.min(0, step) : (place + step) % ids.length));
}
