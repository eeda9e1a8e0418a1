/** An answer: its summary, its table and, for triples, its drawing. */

import { IS_BUNDLED } from "../bundles.js";
import { splitTriple } from "../rdf/terms.js";
import { showWhy } from "../why/why.js";
import { fill, h } from "../widgets/dom.js";
import { count, duration } from "../widgets/format.js";
import { diagramOf, legend, picture } from "../widgets/picture.js";
import { empty, failure, loading, present } from "../widgets/states.js";
import { downloadMenu } from "./downloads.js";
import { factFinder } from "./facts.js";
import { resultsTable } from "./table.js";

/** @import { Answer } from "./answer.js" */

const MOST_DRAWN = 200;

/** @param {Answer} answer */
export function resultsView(answer) {
  const { sparql, rows } = answer;
  const time = `in ${duration(answer.seconds)}`;
  if (sparql.form === "ASK") return [empty(rows[0] === "true" ? "Yes" : "No", `Answered ${time}.`)];
  const noun = sparql.givesTriples ? "triple" : "row";
  if (!rows.length) {
    const hint =
      answer.infer === "false"
        ? "Inference is off, so only stated triples count."
        : "Check the prefixes, or press Ctrl+Space for the store's own classes and properties.";
    return [empty(`No ${noun}s`, `Answered ${time}. ${hint}`)];
  }

  const notice = h("div");
  const downloads = downloadMenu(answer, (download) => {
    fill(notice, loading("Preparing the download…"));
    download.then(
      () => fill(notice),
      (error) => fill(notice, failure(error)),
    );
  });
  const size = `${answer.isWhole ? "" : "The first "}${count(rows.length, noun)}`;
  const summary = h("span", { role: "status" }, h("b", "", size), " ", h("span", "muted", time));
  const cut = !answer.isWhole && h("span", "badge", "Download to get the rest");
  const findFacts = factFinder(answer);
  return [
    h("header", "bar", summary, cut, h("span", "gap"), downloads),
    notice,
    sparql.givesTriples && IS_BUNDLED && drawing(answer, findFacts),
    resultsTable(answer, findFacts),
  ];
}

/** @param {Answer} answer @param {ReturnType<typeof factFinder>} findFacts */
function drawing({ rows }, findFacts) {
  const element = h("div", "results-drawing");
  present(element, "Drawing…", async () => {
    const triples = rows.slice(0, MOST_DRAWN).map(splitTriple);
    const statements = (await findFacts(triples)).map((facts, index) => ({
      triple: triples[index],
      kind: facts[0] && (facts[0].isPair ? "chain" : "inferred"),
      onClick: facts[0] && (() => showWhy(facts)),
    }));
    const kinds = new Set(statements.map(({ kind }) => kind));
    const key = legend({
      ...(kinds.has("inferred") && { inferred: "inferred: click for the proof" }),
      ...(kinds.has("chain") && { chain: "chain pair: click for the paths" }),
    });
    if (rows.length > MOST_DRAWN) key.append(`The first ${MOST_DRAWN} triples are drawn.`);
    return [await picture("The triples of the table below", await diagramOf(statements)), key];
  });
  return element;
}
