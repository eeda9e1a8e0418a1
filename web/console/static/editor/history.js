/** The editor's text and its earlier queries, kept in the browser. */

/** @typedef {{text: string, at: number}} Entry */

const MOST_ENTRIES = 50;
const LONGEST_KEPT = 20_000; // characters; browsers allow a site a few million

export const draft = () => localStorage.getItem("oxichain.draft") ?? "";

/** @param {string} text */
export function saveDraft(text) {
  if (text.length <= LONGEST_KEPT) localStorage.setItem("oxichain.draft", text);
}

/** @returns {Entry[]} the latest first */
export const earlier = () => JSON.parse(localStorage.getItem("oxichain.history") ?? "[]");

/** @param {string} text */
export function remember(text) {
  if (!text.trim() || text.length > LONGEST_KEPT) return;
  const entries = [{ text, at: Date.now() }, ...earlier().filter((entry) => entry.text !== text)];
  localStorage.setItem("oxichain.history", JSON.stringify(entries.slice(0, MOST_ENTRIES)));
}
