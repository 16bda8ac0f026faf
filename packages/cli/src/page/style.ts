import { html } from "./html.js";

/** The number of owners that get a colour of their own: the classes `c0` and up. */
export const COLOUR_COUNT = 9;

/** The page's style sheet. The colours are adapted from Paul Tol's "muted" scheme. */
export const STYLE = html`<style>
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2128; --faint: #59636e; --line: #d8dee4; --free: #e9edf1; }
@media (prefers-color-scheme: dark) {
  :root { --paper: #14181d; --ink: #e4e9ee; --faint: #9aa5b1; --line: #333b45; --free: #262d36; }
}
* { box-sizing: border-box; print-color-adjust: exact; }
body { max-width: 62rem; margin: 0 auto; padding: 2rem 1.25rem 4rem; background: var(--paper); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; }
h1, h3, .name { overflow-wrap: anywhere; unicode-bidi: isolate; }
h1 { margin: 0; font-size: 1.5rem; }
h2 { margin: 2.5rem 0 .75rem; font-size: 1.15rem; }
h3 { margin: 1.5rem 0 0; font-size: 1rem; }
p { margin: .35rem 0; color: var(--faint); }
dl { display: flex; flex-wrap: wrap; gap: 1rem 2.5rem; margin: 1.5rem 0 0; }
dt { color: var(--faint); }
dd { margin: 0; font-size: 1.35rem; font-weight: 600; }
svg { display: block; width: 100%; }
svg.bar { height: 2rem; margin-bottom: .75rem; border-radius: 4px; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .3rem .75rem .3rem 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
th { color: var(--faint); font-weight: 400; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.columns { table-layout: fixed; }
rect { fill: var(--colour); }
i { display: inline-block; width: .8rem; height: .8rem; margin-right: .5rem; border-radius: 2px; vertical-align: -1px;
  background: var(--colour); box-shadow: inset 0 0 0 1px #8884; }
.free { --colour: var(--free); } .system { --colour: #5c6672; } .other { --colour: #a9b2bc; }
.c0 { --colour: #4a3aa8; } .c1 { --colour: #44aa99; } .c2 { --colour: #cc6677; } .c3 { --colour: #ddcc77; }
.c4 { --colour: #88ccee; } .c5 { --colour: #117733; } .c6 { --colour: #aa4499; } .c7 { --colour: #999933; }
.c8 { --colour: #882255; }
</style>`;
