// What tells several runs apart. Python describes each by a list of facts, such as "number of people 50".

// For each list, the facts that not all of them have, the rarest first.
export function distinguishing(lists) {
  const counts = new Map();
  for (const fact of lists.flat()) counts.set(fact, (counts.get(fact) ?? 0) + 1);
  return lists.map((facts) => facts.filter((fact) => counts.get(fact) < lists.length).sort((one, other) => counts.get(one) - counts.get(other)));
}

export const atMost = (facts, most) => (facts.length > most + 1 ? [...facts.slice(0, most), `and ${facts.length - most} more`] : facts);

// As many as fit into some characters, and at least one.
export function fitting(facts, room) {
  const count = Math.max(1, facts.filter((_, n) => facts.slice(0, n + 1).join(", ").length <= room).length);
  return facts.length > count ? [...facts.slice(0, count), `and ${facts.length - count} more`] : facts;
}
