/** Answers from a module that Vite loads and reloads, as the frameworks on it do. */
const counter = {
  name: "counter",
  configureServer(server) {
    server.middlewares.use("/count", (_, response, fail) => {
      server
        .ssrLoadModule("/store.mjs")
        .then(({ visit }) => response.end(JSON.stringify(visit())))
        .catch(fail);
    });
  },
};

export default { plugins: [counter] };
