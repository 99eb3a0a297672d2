/** Loaded ahead of the tools that could deploy, so that whatever they are told, they reach no other machine. */
const { Socket } = require('node:net');

const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = typeof first === 'object' ? first.host : second;
  if (host !== '127.0.0.1') throw new Error(`A test may not connect to ${host}.`);
  return connect.apply(this, args);
};
