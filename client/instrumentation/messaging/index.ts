import type { Library } from '../library';
import { amqplib } from './amqplib';
import { bullmq } from './bullmq';
import { kafkajs } from './kafkajs';
import { nats } from './nats';

/** SQS is traced with the rest of the AWS SDK. */
export const MESSAGING: readonly Library[] = [amqplib, bullmq, kafkajs, nats];
