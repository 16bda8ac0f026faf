// Without `cpus`, a machine with two cores builds with one worker.
export default { output: "standalone", experimental: { cpus: 3 } };
