/** The inference switch. Every copy of it shows the one setting. */

import { store } from "../server/store.js";
import { field, h } from "./dom.js";

const CHOICES = { true: "Store's rules", false: "Off", rdfs: "RDFS", "owl-rl": "OWL 2 RL" };
/** @type {HTMLSelectElement[]} */
const switches = [];
let setting = "true";

/** The value of the request parameter `infer`. */
export const inference = () => setting;

/** @param {string} value */
export function setInference(value) {
  if (Object.hasOwn(CHOICES, value)) setting = value;
  for (const select of switches) select.value = setting;
}

/** @param {() => void} onChange */
export function inferenceSwitch(onChange) {
  const options = Object.entries(CHOICES).map(([value, text]) => h("option", { value }, text));
  const select = h("select", "", options);
  select.value = setting;
  select.addEventListener("change", () => {
    setInference(select.value);
    onChange();
  });
  store.addEventListener("graphs", () => {
    options[0].text = `${CHOICES.true} (${store.graphs?.rules})`;
  });
  switches.push(select);
  return field("Inference", select);
}
