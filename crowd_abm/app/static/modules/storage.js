// The work, kept in the browser's own database. Each piece of work is one record, and each tab has its own.

const STORE = "works";
const TAB_KEY = "crowd-abm work";
const MOST_KEPT = 30;

const settled = (request) => new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));
const newId = () => `${Date.now()}-${Math.random().toString(36).slice(2)}`;

export class Shelf {
  async open() {
    const request = indexedDB.open("crowd-abm", 1);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE, { keyPath: "id" });
    this.database = await settled(request);
    this.id = sessionStorage.getItem(TAB_KEY);
  }

  // The latest first.
  async records() {
    const all = await settled(this.database.transaction(STORE).objectStore(STORE).getAll());
    return all.sort((one, other) => other.time - one.time);
  }

  // What this tab had before a reload; or for a new tab, the latest work that began from the same scenario.
  async resumable(origin) {
    const records = (await this.records()).filter((record) => record.origin === origin);
    return records.find(({ id }) => id === this.id) ?? records.find(({ isEdited }) => isEdited);
  }

  // Any other tab, also a duplicate of this one, works on a copy.
  isReloaded(record) {
    return record.id === this.id && performance.getEntriesByType("navigation")[0]?.type === "reload";
  }

  // From now on, another record is written. The last one stays.
  begin() {
    this.id = newId();
    if (this.database) sessionStorage.setItem(TAB_KEY, this.id);
  }

  async keep(record) {
    if (!this.id) this.begin();
    const transaction = this.database.transaction(STORE, "readwrite");
    transaction.objectStore(STORE).put({ ...record, id: this.id, time: Date.now() });
    await new Promise((resolve, reject) => Object.assign(transaction, { oncomplete: resolve, onabort: () => reject(transaction.error) }));
  }

  // Returns the records of other work that was edited. Of those that nobody changed, only a few stay.
  async tidy() {
    const records = await this.records();
    const edited = records.filter(({ isEdited }) => isEdited).slice(0, MOST_KEPT);
    const kept = [...edited, ...records.filter(({ isEdited }) => !isEdited).slice(0, 5)];
    const store = this.database.transaction(STORE, "readwrite").objectStore(STORE);
    for (const { id } of records.filter((record) => !kept.includes(record) && record.id !== this.id)) store.delete(id);
    return edited.filter(({ id }) => id !== this.id);
  }
}
