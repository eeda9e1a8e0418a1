/** The parts that need npm packages. An install that could not reach npm lacks them. */

export const IS_BUNDLED = document.documentElement.dataset.bundled === "true";

/** @param {"editor" | "drawing"} name of a module in ../bundled */
export const loadBundled = async (name) => (IS_BUNDLED ? import(`./bundle/${name}.js`) : undefined);
