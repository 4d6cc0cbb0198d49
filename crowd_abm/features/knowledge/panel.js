// The inspector's panel on what someone knows.

import { h } from "../../app/static/dom.js";

export default function knowledge({ known_exits: known, found_shut: shut }, { names: { exit: exits } }) {
  const sentences = [known.length < exits.length && (known.length ? `Knows ${known.length} of the ${exits.length} exits: ${known.join(", ")}.` : "Knows no exit."), shut.length && `Has learnt that ${shut.join(" and ")} ${shut.length > 1 ? "are" : "is"} shut.`];
  return sentences.some(Boolean) && h("p", {}, sentences.filter(Boolean).join(" "));
}
