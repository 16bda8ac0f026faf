import { db } from "../../../store.mjs";

export const generateStaticParams = () => Array.from({ length: 30 }, (_, number) => ({ number: String(number) }));

/** The build's workers render these at the same time, and each writes to the store. */
export default async function Page({ params }) {
  const pages = db.map("pages");
  pages.put((await params).number, true);
  return <p>{pages.count()} pages so far</p>;
}
