/** Downloads run the query again, so they are whole even where the table is not. */

import { isNumber, splitTriple, textOf } from "../rdf/terms.js";
import { lines, query } from "../server/sparql.js";
import { button, h, menu } from "../widgets/dom.js";

/** @import { Answer } from "./answer.js" */

const SOLUTIONS = [
  ["JSON", "srj", "application/sparql-results+json"],
  ["XML", "srx", "application/sparql-results+xml"],
];
const TRIPLES = [
  ["Turtle", "ttl", "text/turtle"],
  ["N-Triples", "nt", "application/n-triples"],
  ["JSON-LD", "jsonld", "application/ld+json"],
];
const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel does not read UTF-8
const TIME_TO_SAVE = 60_000; // ms

/** @param {Answer} answer @param {(download: Promise<void>) => void} onStart */
export function downloadMenu(answer, onStart) {
  const { sparql, infer } = answer;
  /** @param {string} title @param {string} extension @param {() => Promise<Blob>} make */
  const item = (title, extension, make) =>
    button(title, () => onStart(make().then((content) => save(content, `results.${extension}`))));
  return menu("Download", () => [
    item("CSV, for spreadsheets", "csv", () => asCsv(answer)),
    ...(sparql.givesTriples ? TRIPLES : SOLUTIONS).map(([title, extension, type]) =>
      item(title, extension, async () => (await query(sparql.text, type, { infer })).blob()),
    ),
  ]);
}

/** @param {Answer} answer */
async function asCsv({ sparql, infer, columns, split }) {
  const parts = [new Blob([`${BYTE_ORDER_MARK}${columns.join(",")}\r\n`])];
  let hasHeader = split !== splitTriple;
  for await (const batch of lines(sparql.text, { infer })) {
    if (hasHeader && batch.shift() !== undefined) hasHeader = false;
    parts.push(new Blob(batch.map((line) => `${split(line).map(csvCell).join(",")}\r\n`)));
  }
  return new Blob(parts, { type: "text/csv" });
}

/** @param {string} term */
function csvCell(term) {
  const text = textOf(term);
  if (isNumber(term) || !text) return text;
  // In some countries a spreadsheet splits at semicolons, and so starts a cell after each.
  const inert = text.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@])/g, "$1'");
  return `"${inert.replaceAll('"', '""')}"`;
}

/** @param {Blob} content @param {string} name */
function save(content, name) {
  const href = URL.createObjectURL(content);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIME_TO_SAVE);
}
