import type { SpaceOwner, SpaceUsage } from "@keelstore/node";
import { formatBytes, formatShare } from "../values/amounts.js";
import { type Html, html } from "./html.js";
import { COLOUR_COUNT } from "./style.js";

const CELLS_PER_ROW = 64;
const CELL_PITCH = 16;
const CELL_SIZE = 14;

interface Share {
  readonly label: string;
  readonly colour: string;
  readonly bytes: number;
}

/** Used and free space by owner: as one bar, as a list, and as a map of where it lies. */
export function spacePicture({ owners, sizeBytes, segments, segmentBytes }: SpaceUsage): Html {
  const coloured = owners
    .filter(({ kind, bytes }) => kind !== "free" && kind !== "system" && bytes > 0)
    .sort((a, b) => b.bytes - a.bytes);
  const ranks = new Map(coloured.map((owner, rank) => [owner, rank]));
  const shareOf = (owner: SpaceOwner, bytes = owner.bytes): Share => {
    const rank = ranks.get(owner);
    const colour = rank === undefined ? owner.kind : rank < COLOUR_COUNT ? `c${rank}` : "other";
    return { label: labelOf(owner), colour, bytes };
  };
  const ofKind = (kind: SpaceOwner["kind"]) => owners.filter((owner) => owner.kind === kind);
  const totals = [...coloured, ...ofKind("system"), ...ofKind("free")].map((owner) => shareOf(owner));
  const rows = totals.map(
    ({ label, colour, bytes }) => html`<tr><td class="name"><i class="${colour}"></i>${label}</td>
<td class="number">${formatBytes(bytes)}</td><td class="number">${formatShare(bytes, sizeBytes)}</td></tr>`,
  );
  const cells = segments.map((segment, at) => {
    const shares = segment.map(({ owner, bytes }) => shareOf(owners[owner], bytes));
    const [x, y] = [at % CELLS_PER_ROW, Math.floor(at / CELLS_PER_ROW)].map((place) => place * CELL_PITCH);
    const title = shares.map(({ label, bytes }) => `${label}: ${formatBytes(bytes)}`).join("; ");
    return html`<g transform="translate(${x} ${y})"><title>${title}</title>${strip(shares, CELL_SIZE, CELL_SIZE)}</g>`;
  });
  const height = Math.ceil(segments.length / CELLS_PER_ROW) * CELL_PITCH;
  return html`<h2>Space by owner</h2>
<svg class="bar" viewBox="0 0 1000 1" preserveAspectRatio="none" role="img" aria-label="Each owner's share of the space">${strip(totals, 1000, 1)}</svg>
<table><tr><th>Owner</th><th class="number">Size</th><th class="number">Share</th></tr>${rows}</table>
<h2>Where it lies</h2>
<p>The data from start to end, row by row. Each square is ${formatBytes(segmentBytes)}; point at one to see its owners.</p>
<svg viewBox="0 0 ${CELLS_PER_ROW * CELL_PITCH} ${height}" role="img" aria-label="A map of used and free space">${cells}</svg>`;
}

/** Rectangles side by side that fill `width`, each as wide as its share. */
function strip(shares: readonly Share[], width: number, height: number): Html[] {
  const scale =
    width /
    Math.max(
      1,
      shares.reduce((sum, { bytes }) => sum + bytes, 0),
    );
  let start = 0;
  return shares.map(({ colour, bytes }) => {
    const x = start * scale;
    start += bytes;
    return html`<rect class="${colour}" x="${x.toFixed(2)}" width="${(bytes * scale).toFixed(2)}" height="${height}"/>`;
  });
}

function labelOf({ kind, name, columns }: SpaceOwner): string {
  if (kind === "index") return `Index on ${name} (${columns.join(", ")})`;
  return {
    free: "Free",
    system: "Catalog and counters",
    files: "Data files",
    map: `Map ${name}`,
    table: `Table ${name}`,
  }[kind];
}
