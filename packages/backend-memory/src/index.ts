export { memoryBackend, memoryPlugin } from "./memory-backend.js";
export { MemoryStore } from "./memory-store.js";
