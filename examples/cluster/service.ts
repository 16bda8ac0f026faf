import { createServer } from "node:http";
import { open } from "@keelstore/node";

/** `POST /tea` casts a vote for tea, and `GET /tea` reads the count. Any number of processes can do this at once. */
export function serve(directory: string): void {
  const db = open(directory, { shared: true });
  const votes = db.map<string, number>("votes");

  const cast = (choice: string) =>
    db.transactionAsync(() => {
      const count = (votes.get(choice) ?? 0) + 1;
      votes.put(choice, count);
      return count;
    });

  createServer(async (request, response) => {
    const choice = request.url?.slice(1) ?? "";
    response.setHeader("content-type", "text/plain").setHeader("served-by", process.pid);
    try {
      // The vote is on disk before it is answered, and other requests are served meanwhile.
      response.end(String(request.method === "POST" ? await cast(choice) : (votes.get(choice) ?? 0)));
    } catch (error) {
      response.writeHead(500).end(String(error));
    }
  }).listen(0, "127.0.0.1");
}
