// anywidget loads a single module, and serves no files. So each of ours gets an address in the browser's memory.

const IMPORT = /from "(\.\.?\/[\w./-]+\.js)"/g;

// `sources` has the modules by their paths, and under `joined` the scripts of the folder above them.
async function load(sources) {
  const addresses = new Map();
  const addressOf = (path) => {
    const name = path.startsWith("../") ? "joined" : path;
    if (!addresses.has(name)) {
      const code = sources[name].replace(IMPORT, (_, other) => `from "${addressOf(other)}"`);
      addresses.set(name, URL.createObjectURL(new Blob([code], { type: "text/javascript" })));
    }
    return addresses.get(name);
  };
  return (await import(addressOf("./index.js"))).default;
}

// anywidget gives a module 2 s to load, which is too little for all of ours on a slow computer. A view may take its time.
export function lazily(sources) {
  let loading = null;
  return {
    async render(context) {
      context.model.on("msg:custom", ({ id }) => id === "loading" && context.model.send({ id: "answered", do: "ping" }));
      context.model.send({ id: "loading", do: "ping" });
      loading ??= load(sources);
      return (await loading).render(context);
    },
  };
}
