export interface Explanation {
  readonly cause: string;
  /** With no final stop. */
  readonly advice: string;
}

/** These say nothing about the file, folder or port that was asked for, and can pass by themselves. */
const SHORTAGES: Readonly<Record<string, Explanation>> = {
  EMFILE: {
    cause: 'this process has too many open files and connections',
    advice: 'Raise its limit, with "ulimit -n" or systemd\'s LimitNOFILE',
  },
  ENFILE: {
    cause: 'the system has too many open files',
    advice: 'Close some, or raise the limit, which on Linux is fs.file-max',
  },
  ENOMEM: { cause: 'the system is out of memory', advice: 'Free some, or give the process more' },
  ENOBUFS: {
    cause: 'the system is out of buffers',
    advice: 'Close some connections, or free memory',
  },
};

/**
 * The cause and the advice, with no final stop. Undefined unless the error says that the process or
 * the system has run out of something.
 */
export function explainShortage(error: unknown): string | undefined {
  const { code = '', message = '' } = (error ?? {}) as NodeJS.ErrnoException;
  // A thread that cannot start has the system's code only at the end of its message.
  const systemCode = code === 'ERR_WORKER_INIT_FAILED' ? message.split(' ').at(-1) : code;
  return textOf(SHORTAGES[systemCode ?? '']);
}

export function textOf(explanation: Explanation | undefined): string | undefined {
  return explanation && `${explanation.cause}. ${explanation.advice}`;
}
