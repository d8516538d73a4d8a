// What the apps of the database libraries share.

/** Makes a call that takes an `(error, result)` callback, and marks the trace that this runs in. */
exports.markedCallback = (mark, id, call) =>
  new Promise((resolve, reject) =>
    call((error, result) => {
      mark('called back', id);
      return error ? reject(error) : resolve(result);
    }),
  );

/** Waits for an event that the server pushes. It belongs to no trace. */
exports.heard = (otel, emitter, event) =>
  new Promise((resolve) =>
    emitter.once(event, () => {
      if (otel.trace.getActiveSpan()) console.error(`A span is active in "${event}".`);
      resolve();
    }),
  );
