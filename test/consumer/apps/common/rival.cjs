// A plain opener. Prints the code that refuses it, or else the visits counted, or the size of the map that is named.
const { open } = require("keelstore");

const [location, map] = process.argv.slice(2);
try {
  const db = open(location);
  process.stdout.write(`opened ${map ? db.map(map).count() : db.map("counts").get("visits")}`);
  db.close();
} catch (error) {
  process.stdout.write(String(error.code));
}
