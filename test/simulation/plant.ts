/** Each check of a simulation must be able to fail. Faults are planted to show that it does. */

/** `faulty` gets the sound method, and then the arguments. */
export function plant(owner, method, faulty) {
  const sound = owner.prototype[method];
  jest.spyOn(owner.prototype, method).mockImplementation(function (...args) {
    return faulty.call(this, sound.bind(this), ...args);
  });
}

/** The error of the first seed that fails with such a complaint. */
export async function firstFailure(simulate, complaint = /./, seeds = 40) {
  for (let seed = 1; seed <= seeds; seed++) {
    const failure = await simulate(seed).then(
      () => undefined,
      (error) => error,
    );
    if (failure && complaint.test(failure.cause.message)) return failure;
  }
  throw new Error(`${seeds} seeds did not catch it`);
}
