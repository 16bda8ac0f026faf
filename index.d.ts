export * from "@keelstore/node";
