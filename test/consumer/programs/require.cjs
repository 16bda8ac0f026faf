const { roundTrips } = require("./round-trips.cjs");

console.log(roundTrips(require("keelstore")).join("\n"));
