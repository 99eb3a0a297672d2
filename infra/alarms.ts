/** The alarms, and the topic that they notify. */
import { Duration, Stack } from 'aws-cdk-lib';
import { Alarm, type AlarmProps, ComparisonOperator, Metric, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Topic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { type Metric as MetricName, NAMESPACE } from '../src/platform/metrics.ts';

const EACH_MINUTE = { period: Duration.minutes(1), statistic: 'Maximum' };

export function alarmsIn(scope: Construct, deployment: string, deadLetters: IQueue, lag: Duration): Topic {
  const topic = new Topic(scope, 'Alarms', { enforceSSL: true });
  topic.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
      actions: ['sns:Publish'],
      resources: [topic.topicArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  );
  const fromSweep = (metricName: MetricName) =>
    new Metric({ namespace: NAMESPACE, metricName, dimensionsMap: { deployment }, ...EACH_MINUTE });
  const alarm = (id: string, props: AlarmProps) => {
    const comparisonOperator = ComparisonOperator.GREATER_THAN_THRESHOLD;
    new Alarm(scope, id, { comparisonOperator, ...props }).addAlarmAction(new SnsAction(topic));
  };

  alarm('StreamFailed', {
    alarmDescription: 'A stream has failed. SHOW STREAMS says which, and DESCRIBE STREAM why.',
    metric: fromSweep('FailedStreams'),
    threshold: 0,
    evaluationPeriods: 1,
    treatMissingData: TreatMissingData.IGNORE,
  });
  alarm('StreamBehind', {
    alarmDescription: 'A stream is falling behind, or the sweep has stopped reporting. GET /v1/metrics says which.',
    metric: fromSweep('Lag'),
    threshold: lag.toSeconds(),
    evaluationPeriods: 5,
    treatMissingData: TreatMissingData.BREACHING,
  });
  alarm('MessagesDead', {
    alarmDescription: 'A trigger failed five times. Look for "message failed" in the log of the batch function.',
    metric: deadLetters.metricApproximateNumberOfMessagesVisible(EACH_MINUTE),
    threshold: 0,
    evaluationPeriods: 1,
    treatMissingData: TreatMissingData.NOT_BREACHING,
  });
  return topic;
}
