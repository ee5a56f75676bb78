// Tells which task is waiting for the running async function, from V8's async stack trace. That
// costs nothing until it is asked, whereas before Node 24 an AsyncLocalStorage slows every promise
// of the process. It also tells a task that waits for a call from one that only started it.

const MAX_FRAMES = 200;

let lastId = 0;

export function newTaskName(): string {
  return `task#${++lastId}`;
}

/** Runs `work` under a frame that is called `name`. */
export function runTask(name: string, work: () => unknown): Promise<void> {
  const task = async (): Promise<void> => {
    await work();
  };
  return Object.defineProperty(task, 'name', { value: name })();
}

/** Call it after an `await`. A promise that has several waiters hides them all. */
export function awaitingTasks(): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const listNames = (_error: Error, sites: NodeJS.CallSite[]): string =>
    sites.map((site) => site.getFunctionName()).join();
  // Not assignments, which would throw where Error is frozen.
  Reflect.set(Error, 'prepareStackTrace', listNames);
  Reflect.set(Error, 'stackTraceLimit', MAX_FRAMES);
  try {
    return String(new Error().stack).match(/task#\d+/g) ?? [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}
