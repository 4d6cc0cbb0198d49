// What the browser keeps in its own database: a record for each piece of work, each finished run, and each traced picture.

const STORES = ["works", "runs", "pictures"];
const TAB_KEY = "crowd-abm work";
const MOST_UNTOUCHED = 30;

const settled = (request) => new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));
export const newId = () => `${Date.now()}-${Math.random().toString(36).slice(2)}`;

// Version 1 kept a tab's runs within its work.
function upgrade({ result: database, transaction }) {
  for (const name of STORES.filter((own) => !database.objectStoreNames.contains(own))) database.createObjectStore(name, { keyPath: "id" });
  transaction.objectStore("works").getAll().onsuccess = ({ target }) => {
    const runs = new Map(target.result.flatMap(({ runs, time }) => (runs ?? []).map((run, n) => [JSON.stringify(run), { ...run, id: newId(), time: time - n }])));
    for (const run of runs.values()) transaction.objectStore("runs").put(run);
  };
}

export class Shelf {
  async open() {
    const request = indexedDB.open("crowd-abm", 2);
    request.onupgradeneeded = () => upgrade(request);
    const blocked = new Promise((_, reject) => Object.assign(request, { onblocked: () => reject({ name: "an older tab is open" }) }));
    this.database = await Promise.race([settled(request), blocked]);
  }

  // The latest first.
  async all(store) {
    const all = this.database ? await settled(this.database.transaction(store).objectStore(store).getAll()) : [];
    return all.sort((one, other) => other.time - one.time);
  }

  get(store, id) {
    return this.database && settled(this.database.transaction(store).objectStore(store).get(id));
  }

  async write(store, change) {
    if (!this.database) return;
    const transaction = this.database.transaction(store, "readwrite");
    change(transaction.objectStore(store));
    await new Promise((resolve, reject) => Object.assign(transaction, { oncomplete: resolve, onabort: () => reject(transaction.error) }));
  }

  put(store, record) {
    return this.write(store, (own) => own.put({ time: Date.now(), ...record }));
  }

  remove(store, id) {
    return this.write(store, (own) => own.delete(id));
  }

  // What this tab had, if it has been loaded again. Any other tab, also a duplicate of this one, works on a copy.
  async beforeReload() {
    const id = sessionStorage.getItem(TAB_KEY);
    return id && performance.getEntriesByType("navigation")[0]?.type === "reload" && (await this.get("works", id));
  }

  async keepWork(record) {
    await this.put("works", record);
    if (this.database) sessionStorage.setItem(TAB_KEY, record.id);
  }

  // Returns all work that was edited. Of what nobody has changed, only the latest stays.
  async tidy() {
    const records = await this.all("works");
    const spare = records.filter(({ isEdited }) => !isEdited).slice(MOST_UNTOUCHED);
    await Promise.all(spare.map(({ id }) => this.remove("works", id)));
    return records.filter(({ isEdited }) => isEdited);
  }
}
