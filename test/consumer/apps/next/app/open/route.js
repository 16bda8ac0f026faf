import { opening } from "../../store.mjs";

export const GET = (request) => Response.json(opening(request.nextUrl.searchParams.get("location")));
