/** The TypeScript blocks of a Markdown page, each with the line of its opening fence and the tags after `ts`. */
export function typeScriptBlocks(markdown) {
  const fenced = markdown.matchAll(/^( *)(`{3,})(.*)\n([\s\S]*?)^\1\2$/gm);
  return [...fenced].flatMap(({ index, 1: indent, 3: info, 4: body }) => {
    const [language, ...tags] = info.trim().split(/\s+/);
    if (language !== "ts" && language !== "typescript") return [];
    const line = markdown.slice(0, index).split("\n").length;
    return [{ line, tags, code: body.replace(new RegExp(`^${indent}`, "gm"), "") }];
  });
}
