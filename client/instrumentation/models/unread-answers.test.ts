import { afterEach, expect, it, vi } from 'vitest';
import { InMemoryReporter } from '../../reporters/local-reporters';
import { ConstSampler } from '../../samplers/const-sampler';
import { Tracer } from '../../tracer';
import { Hooks } from '../hooks';
import { ModelCall } from './model-call';
import { markRead, markUnread } from './unread-answers';

afterEach(() => {
  vi.useRealTimers();
});

it('ends an answer that is unread for a minute, as of its last activity', () => {
  vi.useFakeTimers();
  const tracer = new Tracer('shop', new InMemoryReporter(), new ConstSampler(true));
  const hooks = new Hooks('model', tracer, { capturesMessageContent: false });
  const startedAtMs = Date.now();
  const [dropped, resumed] = [0, 1].map(() => {
    const api = { operation: 'chat', readAnswer() {} } as const;
    const call = new ModelCall(hooks, api, {}, { provider: 'openai', baseUrl: '' });
    const { span } = call.operation;
    span.nowUs = () => span.startUs + (Date.now() - startedAtMs) * 1000;
    return call;
  });
  vi.advanceTimersByTime(5);
  markUnread(dropped);
  markUnread(resumed);
  vi.advanceTimersByTime(59_000);
  expect(dropped.operation.isRecording).toBe(true);
  markRead(resumed);
  vi.advanceTimersByTime(16_000);
  expect(dropped.operation.span.durationUs).toBe(5000);
  expect(resumed.operation.isRecording).toBe(true);
});
