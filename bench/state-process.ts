/** One Lambda function: runs the built batch bundle on each event that it is sent, and replies with time and memory. */
const { handler } = await import(process.argv[2]);
console.log = () => {};

process.on('message', async (event) => {
  const [start, deadline] = [performance.now(), Date.now() + 900_000];
  await handler(event, { getRemainingTimeInMillis: () => deadline - Date.now() });
  process.send?.({
    seconds: (performance.now() - start) / 1000,
    megabytes: (process.resourceUsage().maxRSS * 1024) / 1e6,
  });
});

export {};
