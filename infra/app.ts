/** The CDK app, which the command runs with a folder to write to and its flags as JSON. */
import { App } from 'aws-cdk-lib';
import { stackIn } from './stack.ts';

const [outdir, flags] = process.argv.slice(2);
try {
  const app = new App({ outdir, analyticsReporting: false, stackTraces: false });
  stackIn(app, JSON.parse(flags));
  app.synth();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
