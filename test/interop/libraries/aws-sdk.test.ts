import { expect } from 'vitest';
import { AWS_ENV, awsApi } from './support/aws-api';
import { type ExpectedSpan, libraryContract } from './support/contract';
import { factsOf } from './support/outline';
import { expectOneQueue, QUEUE_TIME, queued } from './support/queue-spans';

const url = awsApi();

const request = {
  'server.address': '127.0.0.1',
  'cloud.region': 'eu-west-1',
  'aws.request_id': 'request-1',
};
const notFound: ExpectedSpan[] = [
  [
    'client S3.GetObject !',
    { ...request, 'error.type': 'NoSuchKey', 'http.response.status_code': 404 },
  ],
];
const passed = (facts = {}): ExpectedSpan[] => [
  ['producer send orders', { ...request, 'messaging.system': 'aws_sqs' }],
  [' consumer receive orders', { ...request, ...queued(5000), ...facts }],
];

libraryContract(() => ({
  app: 'aws-sdk',
  libraries: ['aws-sdk'],
  imports: { s3: '@aws-sdk/client-s3', sqs: '@aws-sdk/client-sqs' },
  config: () => ({ url: url() }),
  env: AWS_ENV,
  otherRoots: ['consumer receive full', 'consumer receive mixed'],
  expected: {
    'a promise': [
      [
        'client S3.GetObject',
        { ...request, 'aws.s3.bucket': 'photos', 'http.response.status_code': 200 },
      ],
    ],
    'a callback': ['called back', ['client S3.GetObject', request], 'read'],
    retries: [['client S3.GetObject', { 'http.request.resend_count': 2 }]],
    'an error': notFound,
    'an error, to a callback': notFound,
    'a message': passed({ 'messaging.message.id': 'm0' }),
    'some attributes': passed(),
    'nine attributes': passed(),
    'ten attributes': ['producer send full'],
    'the largest body': ['producer send full'],
    'a delay': passed({ [QUEUE_TIME]: 0 }),
    'a batch': passed({ 'messaging.batch.message_count': 2 }),
    'two producers': ['producer send mixed', 'producer send mixed'],
    'an empty queue': [],
    'a missing queue': [['client SQS.ReceiveMessage !', { 'error.type': 'QueueDoesNotExist' }]],
    'another command': [['client SQS.DeleteMessage', request]],
  },
  check(rowsOf, { spans }) {
    expectOneQueue(rowsOf('a message'), 'aws_sqs/orders');
    const producers = rowsOf('two producers').map(({ span }) => span.spanId);
    const batch = spans.find(({ links }) => links[0]?.spanId === producers[0]);
    expect(batch?.links.map(({ spanId }) => spanId)).toEqual(producers);
    expect(factsOf(rowsOf('a promise')[0].span)).not.toHaveProperty(['http.request.resend_count']);
  },
}));
