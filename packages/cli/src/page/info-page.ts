import type { SpaceUsage } from "@keelstore/node";
import type { Summary, TableSummary } from "../stores/survey.js";
import { describeIndex, describeRules } from "../stores/tables.js";
import { counted, formatBytes, formatCount, formatShare } from "../values/amounts.js";
import { type Html, html } from "./html.js";
import { spacePicture } from "./space-picture.js";
import { STYLE } from "./style.js";

/** A page about a store. It has no script and loads nothing. */
export function infoPage(summary: Summary, usage: SpaceUsage): string {
  const { store, sizeBytes, freeBytes, tables, maps } = summary;
  const figures = [
    ["Size", formatBytes(sizeBytes)],
    ["Used", formatBytes(summary.usedBytes)],
    ["Free", `${formatBytes(freeBytes)} (${formatShare(freeBytes, sizeBytes)})`],
    ["Journal", formatBytes(summary.journalBytes)],
    ["Page size", formatBytes(summary.pageSize)],
  ];
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${store} · Keelstore</title>
${STYLE}
</head>
<body>
<h1>${store}</h1>
<p>A Keelstore store with ${counted(tables.length, "table")} and ${counted(maps.length, "map")}.
${summary.closedCleanly ? "" : "Its last writer did not close it, so this includes what the journal holds."}</p>
<dl>${figures.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
${spacePicture(usage)}
${tables.length === 0 ? "" : html`<h2>Tables</h2>${tables.map(tableSection)}`}
${maps.length === 0 ? "" : mapsSection(maps)}
</body>
</html>
`.markup;
}

function tableSection({ name, rows, bytes, columns, primaryKey, indexes }: TableSummary): Html {
  const rolesOf = (column: string) => [
    ...(primaryKey.includes(column) ? [`primary key (${primaryKey.join(", ")})`] : []),
    ...indexes.filter((index) => index.columns[0] === column).map(describeIndex),
  ];
  const lines = columns.map(
    (column) => html`<tr><td class="name">${column.name}</td><td>${column.type}${column.nullable ? " or null" : ""}</td>
<td class="name">${[...rolesOf(column.name), ...describeRules(column)].join("; ")}</td></tr>`,
  );
  return html`<h3>${name}</h3><p>${counted(rows, "row")} in ${formatBytes(bytes)}</p>
<table class="columns"><tr><th>Column</th><th>Type</th><th>Key, indexes and rules</th></tr>${lines}</table>`;
}

function mapsSection(maps: Summary["maps"]): Html {
  const lines = maps.map(
    ({ name, values, entries, bytes }) => html`<tr><td class="name">${name}</td><td class="name">${values}</td>
<td class="number">${formatCount(entries)}</td><td class="number">${formatBytes(bytes)}</td></tr>`,
  );
  return html`<h2>Maps</h2>
<table><tr><th>Map</th><th>Values</th><th class="number">Entries</th><th class="number">Size</th></tr>${lines}</table>`;
}
