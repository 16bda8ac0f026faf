const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** The text of every `<name>` element. S3's listings and errors are flat enough to need no more of XML than this. */
export function elementTexts(xml: string, name: string): string[] {
  return Array.from(xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, "g")), ([, text = ""]) =>
    text.replace(/&(amp|lt|gt|quot|apos|#\d{1,6}|#x[\da-fA-F]{1,5});/g, (_, entity: string) => {
      return ENTITIES[entity] ?? String.fromCodePoint(Number(`0${entity.slice(1)}`));
    }),
  );
}
