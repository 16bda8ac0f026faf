// What Keelstore's other packages share with this one. It is outside the promise of a stable API.

export { loadKoffi } from "./addons/addons.js";
export { requireInstalled } from "./addons/installed.js";
