import { isatty } from "node:tty";
import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { runCommand } from "../commands/program.js";
import { type Assignment, type Message, Slot } from "./channel.js";
import { type Host, Stopped } from "./host.js";
import { readSome } from "./read-descriptor.js";

const MAX_UNWRITTEN = 4;
const MAX_ANSWER_BYTES = 4096;
const STOP_POLL_MS = 50;
const REPORT_INTERVAL_MS = 50;

const { args, shared, answers, terminalWidth }: Assignment = workerData;
let reported = { label: "", timeMs: 0 };

function send(message: Message): void {
  parentPort?.postMessage(message);
}

function stopIfAsked(): void {
  if (Atomics.load(shared, Slot.Stop) !== 0) throw new Stopped();
}

function ask(question: string): string {
  send({ kind: "warn", text: question });
  // A terminal hands over one whole line at each read.
  const line = Buffer.alloc(MAX_ANSWER_BYTES);
  const answer = line.toString("utf8", 0, readSome(0, line, null));
  stopIfAsked();
  if (!answer.endsWith("\n")) send({ kind: "warn", text: "\n" });
  return answer;
}

/** Only the main thread can turn the terminal's echo off. */
function askSecret(question: string): string {
  send({ kind: "ask-secret", question });
  for (;;) {
    const answer = receiveMessageOnPort(answers);
    stopIfAsked();
    if (typeof answer?.message === "string") return answer.message;
    if (answer !== undefined) throw new Error("no secret was typed");
    Atomics.wait(shared, Slot.Stop, 0, STOP_POLL_MS);
  }
}

const host: Host = {
  stdin: 0,
  terminalWidth,
  ask: isatty(0) ? ask : undefined,
  askSecret: isatty(0) ? askSecret : undefined,
  print(content) {
    // A result that is short is still written after Ctrl-C, since its work has been done.
    while (Atomics.load(shared, Slot.Unwritten) >= MAX_UNWRITTEN) {
      stopIfAsked();
      Atomics.wait(shared, Slot.Unwritten, MAX_UNWRITTEN, STOP_POLL_MS);
    }
    Atomics.add(shared, Slot.Unwritten, 1);
    send({ kind: "print", content });
  },
  warn(text) {
    send({ kind: "warn", text });
  },
  report(progress) {
    stopIfAsked();
    const timeMs = performance.now();
    if (progress.label === reported.label && timeMs - reported.timeMs < REPORT_INTERVAL_MS) return;
    reported = { label: progress.label, timeMs };
    send({ kind: "progress", progress });
  },
  protect(work) {
    // Each thread sets its own slot before reading the other's, so protected work never starts unnoticed.
    Atomics.add(shared, Slot.Protected, 1);
    try {
      stopIfAsked();
      return work();
    } finally {
      Atomics.sub(shared, Slot.Protected, 1);
    }
  },
};

send({ kind: "exit", code: await runCommand(args, host) });
