import { visible } from "../values/visible-text.js";

/** Markup that is safe to put in a page. Only {@link html} makes it. */
export interface Html {
  readonly markup: string;
}

type Part = string | number | Html | readonly Html[];

/** A template in which every string is shown as text, in an element or in a quoted attribute. */
export function html(template: TemplateStringsArray, ...parts: readonly Part[]): Html {
  return { markup: template.reduce((markup, next, at) => markup + render(parts[at - 1]) + next) };
}

function render(part: Part): string {
  if (typeof part !== "object") return visible(String(part)).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
  return "markup" in part ? part.markup : part.map(render).join("");
}
