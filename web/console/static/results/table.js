/** The results table. Only one page of rows is ever split into terms and put on the page. */

import { isNumber, textOf } from "../rdf/terms.js";
import { store } from "../server/store.js";
import { whyButton } from "../why/why.js";
import { button, fill, h, row, table } from "../widgets/dom.js";
import { number } from "../widgets/format.js";
import { empty, failure } from "../widgets/states.js";
import { termView } from "../widgets/term.js";

/** @import { Term } from "../rdf/terms.js" */
/** @import { Fact } from "../why/why.js" */
/** @import { Answer } from "./answer.js" */

const PAGE = 100;
const TYPING_PAUSE = 200; // ms

/** @param {Answer} answer @param {(rows: Term[][]) => Promise<Fact[][]>} findFacts */
export function resultsTable(answer, findFacts) {
  const { declared } = answer.sparql;
  const others = Object.entries(store.prefixes).filter(
    ([, namespace]) => !Object.values(declared).includes(namespace),
  );
  const prefixes = { ...Object.fromEntries(others), ...declared };
  let ordered = answer.rows;
  let shown = ordered;
  let page = 0;
  let typing = 0;

  const sorters = answer.columns.map((name, column) =>
    button(name, () => sortBy(column), "sorter"),
  );
  const grid = table([...sorters, h("span", "unseen", "Reasons")], []);
  const notice = h("div");
  const range = h("span", "muted");
  const filter = h("input", { type: "search", placeholder: "Filter by IRI or value" });
  const pageNumber = h("input", { type: "number", min: "1", ariaLabel: "Page" });
  const pageCount = h("span", "muted");
  const previous = button("Previous", () => turnTo(page - 1));
  const next = button("Next", () => turnTo(page + 1));
  const scroller = h("div", { className: "scroller", tabIndex: 0 }, grid, notice);
  filter.ariaLabel = "Filter rows";
  filter.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(applyFilter, TYPING_PAUSE);
  });
  pageNumber.addEventListener("change", () => turnTo((pageNumber.valueAsNumber || 1) - 1));

  /** @param {number} wanted */
  function turnTo(wanted) {
    const pages = Math.max(1, Math.ceil(shown.length / PAGE));
    page = Math.max(0, Math.min(Math.floor(wanted), pages - 1));
    const rows = shown.slice(page * PAGE, (page + 1) * PAGE).map(answer.split);
    const reasons = rows.map(() => h("span"));
    const cells = (/** @type {Term[]} */ terms) => terms.map((t) => t && termView(t, prefixes));
    fill(
      grid.tBodies[0],
      rows.map((terms, index) => row(...cells(terms), reasons[index])),
    );
    fill(notice, !rows.length && empty("No row matches", "The filter does not look at labels."));
    const [first, last] = [page * PAGE + Math.min(1, rows.length), page * PAGE + rows.length];
    fill(range, `${number(first)}–${number(last)} of ${number(shown.length)}`);
    fill(pageCount, `of ${number(pages)}`);
    pageNumber.value = `${page + 1}`;
    previous.disabled = page === 0;
    next.disabled = page === pages - 1;
    scroller.scrollTop = 0;
    findFacts(rows).then(
      (facts) => facts.map((own, index) => own.length && fill(reasons[index], whyButton(own))),
      (error) => fill(notice, failure(`Inferred rows are not marked. ${error.message}`)),
    );
  }

  function applyFilter() {
    const pattern = new RegExp(filter.value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "i");
    shown = filter.value ? ordered.filter((line) => pattern.test(line)) : ordered;
    turnTo(0);
  }

  /** Up, then down, then as the query had it. @param {number} column */
  function sortBy(column) {
    const headings = [...grid.querySelectorAll("th")];
    const order = { ascending: "descending", descending: null }[headings[column].ariaSort ?? ""];
    for (const heading of headings) heading.ariaSort = null;
    headings[column].ariaSort = order === undefined ? "ascending" : order;
    ordered = order === null ? answer.rows : sorted(answer, column, order ? -1 : 1);
    applyFilter();
  }

  turnTo(0);
  const pager = answer.rows.length > PAGE && [previous, pageNumber, pageCount, next];
  const footer = h("footer", "bar", filter, h("span", "gap"), range, pager);
  return h("div", "results-table", scroller, footer);
}

/** Numbers by value, and before any text. @param {Answer} answer @param {number} column @param {number} sign */
function sorted({ rows, split }, column, sign) {
  const groups = Map.groupBy(rows, (line) => split(line)[column]);
  const keyed = [...groups].map(([term, lines]) => {
    const text = textOf(term).toLowerCase();
    return { value: isNumber(term) ? Number(text) : Infinity, text, lines };
  });
  keyed.sort((a, b) => sign * (a.value - b.value || (a.text < b.text ? -1 : +(a.text > b.text))));
  return keyed.flatMap(({ lines }) => lines);
}
