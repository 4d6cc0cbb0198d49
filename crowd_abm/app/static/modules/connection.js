// Requests to Python, as promises. wire.py has the form of the replies.

const ARRAYS = { uint8: Uint8Array, int32: Int32Array, float32: Float32Array };
const PATIENCE = 1500; // ms without a reply, after which we ask whether the line is alive

function unpack(value, buffers) {
  if (Array.isArray(value)) return value.map((item) => unpack(item, buffers));
  if (value === null || typeof value !== "object") return value;
  if (typeof value.$buffer === "number" && value.type in ARRAYS) {
    const { buffer, byteOffset, byteLength } = buffers[value.$buffer];
    return new ARRAYS[value.type](buffer.slice(byteOffset, byteOffset + byteLength));
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpack(item, buffers)]));
}

// Python answers in order. So once a later message has its reply, an earlier one without was lost, and is sent again.
export function connect(model) {
  const prefix = `${Math.random().toString(36).slice(2)}-`; // one widget can be on a page twice
  const waiting = new Map();
  let [count, sent, pause, pingedAt] = [0, 0, PATIENCE, 0];
  const send = (request) => {
    Object.assign(request, { turn: ++sent, at: performance.now() });
    model.send(request.message, undefined, request.buffers);
  };

  const receive = ({ id, reply }, buffers) => {
    if (id?.startsWith(`${prefix}ping-`)) {
      const turn = Number(id.split("-").at(-1));
      for (const request of waiting.values()) if (request.turn <= turn) send(request);
    }
    pause = PATIENCE;
    const request = waiting.get(id);
    if (!waiting.delete(id)) return;
    if (reply.error) request.reject(new Error(reply.error));
    else request.resolve(unpack(reply, buffers));
  };
  model.on("msg:custom", receive);

  const watch = setInterval(() => {
    const isOverdue = [...waiting.values()].some(({ at }) => performance.now() - at > PATIENCE);
    if (!isOverdue || performance.now() - pingedAt < pause) return;
    [pause, pingedAt] = [Math.min(2 * pause, 10 * PATIENCE), performance.now()];
    model.send({ id: `${prefix}ping-${sent}`, do: "ping" });
  }, PATIENCE);

  const call = (name, details = {}, buffers = []) =>
    new Promise((resolve, reject) => {
      const id = `${prefix}${count++}`;
      waiting.set(id, { message: { id, do: name, with: details }, buffers, resolve, reject });
      send(waiting.get(id));
    });
  const hangUp = () => {
    clearInterval(watch);
    model.off("msg:custom", receive);
  };
  return { call, hangUp };
}

// Solara reconnects by itself. But a server that was started again no longer knows the page, which must then be loaded
// afresh, and Solara's own button for that lies under its spinner. Returns the timer.
export function reloadOnceForgotten(mayReload) {
  const timer = setInterval(() => {
    if (!globalThis.app?.$data?.needsRefresh || !mayReload()) return;
    clearInterval(timer);
    location.reload();
  }, PATIENCE);
  return timer;
}
