/** Lets a call wait until its messages have been handled. A message's text starts with the call's id. */
exports.mailbox = (mark) => {
  const waiting = new Map();
  return {
    /** Gives what the handlers saw. */
    async expect(id, count, send) {
      const seen = new Promise((resolve) => waiting.set(id, { count, values: [], resolve }));
      await send(`${id} s3cret`);
      return seen;
    },
    /** After an `await`, to show that the handler's context lasts. */
    async handle(text, value = 'handled') {
      const id = Number.parseInt(text, 10);
      await new Promise(setImmediate);
      mark('handled', id);
      const { count, values, resolve } = waiting.get(id);
      if (values.push(value) === count) setImmediate(resolve, values.sort());
    },
  };
};

/** Sends as a producer that is not traced would. */
exports.untraced = (send) => {
  const scopes = globalThis[Symbol.for('spanline.register.v1')]?.tracer.scopeManager;
  return scopes ? scopes.run({ ...scopes.frame(), isSuppressed: true }, send) : send();
};
