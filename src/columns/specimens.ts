/**
 * V8 forgets the shape of a class when a full collection finds no instance of it, and with the shape all the code that was
 * compiled for it. Large buffers bring such a collection several times a second, so the hot loops of a class whose instances
 * live for one chunk would be compiled again as often. One small instance that is never let go prevents that.
 */
const specimens: object[] = [];

export function keepSpecimen(instance: object): void {
  specimens.push(instance);
}
