/** The code of the error that opening a store gives, if it does. */
function refusalOf(open, location) {
  try {
    open(location).close();
    return "opened";
  } catch (error) {
    return error.code;
  }
}

/** Writes to each local backend and reads back. On a disk that takes a reopening, and so both addons. */
function roundTrips({ open, memoryBackend }) {
  const locations = { file: "file:./file-data", mapped: "mapped:./mapped-data", memory: memoryBackend() };
  return Object.entries(locations).map(([name, location]) => {
    const writer = open(location);
    writer.map("numbers").put("one", 1);
    const refusal = name === "memory" ? "" : ` ${refusalOf(open, location)}`;
    writer.close();
    const reader = open(location);
    const line = `${name}: ${reader.map("numbers").get("one")}${refusal}`;
    reader.close();
    return line;
  });
}

module.exports = { refusalOf, roundTrips };
