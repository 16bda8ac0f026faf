import { visit } from "../../store.mjs";

export const dynamic = "force-dynamic";
export const GET = () => Response.json(visit());
