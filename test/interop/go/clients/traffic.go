package main

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"time"

	"github.com/opentracing/opentracing-go"
	"github.com/uber/jaeger-client-go"
)

const (
	refreshInterval = 200 * time.Millisecond
	tickInterval    = 10 * time.Millisecond
	reportInterval  = 500 * time.Millisecond
)

type operationCount struct {
	Started int `json:"started"`
	Sampled int `json:"sampled"`
}

// report says what the sampler decided since the last one.
type report struct {
	Seconds    float64                    `json:"seconds"`
	Operations map[string]*operationCount `json:"operations"`
}

// makeTraffic starts traces under the strategy that samplingURL serves, until its input ends. Each
// line of input sets the traces a second by operation, as in {"browse":1000}.
func makeTraffic(service, agent, samplingURL string) {
	sampler := jaeger.NewRemotelyControlledSampler(service,
		jaeger.SamplerOptions.SamplingServerURL(samplingURL),
		jaeger.SamplerOptions.SamplingRefreshInterval(refreshInterval),
		// Whatever is sampled, a served strategy asked for it.
		jaeger.SamplerOptions.InitialSampler(jaeger.NewConstSampler(false)),
		jaeger.SamplerOptions.Logger(faultLogger{}))
	tracer, closer := newJaegerTracer(service, must(jaeger.NewUDPTransport(agent, 0)), sampler,
		jaeger.ReporterOptions.QueueSize(100_000),
		jaeger.ReporterOptions.BufferFlushInterval(100*time.Millisecond))
	load := load{tracer: tracer, owed: map[string]float64{}, counts: map[string]*operationCount{}}

	changes, ticks, reports := readRates(), time.Tick(tickInterval), time.Tick(reportInterval)
	tickedAt, reportedAt := time.Now(), time.Now()
	sendReport := func() {
		answer(report{tickedAt.Sub(reportedAt).Seconds(), load.counts})
		load.counts, reportedAt = map[string]*operationCount{}, tickedAt
	}
	for {
		select {
		case rates, open := <-changes:
			if !open {
				sendReport()
				check(closer.Close())
				return
			}
			load.perSecond = rates
		case <-ticks:
			now := time.Now()
			load.advance(now.Sub(tickedAt))
			tickedAt = now
		case <-reports:
			sendReport()
		}
	}
}

// load keeps its rates by the clock, however late a tick comes on a busy machine.
type load struct {
	tracer    opentracing.Tracer
	perSecond map[string]float64
	owed      map[string]float64
	counts    map[string]*operationCount
}

func (l *load) advance(elapsed time.Duration) {
	for operation, rate := range l.perSecond {
		if l.counts[operation] == nil {
			l.counts[operation] = &operationCount{}
		}
		for l.owed[operation] += rate * elapsed.Seconds(); l.owed[operation] >= 1; l.owed[operation]-- {
			span := l.tracer.StartSpan(operation)
			l.counts[operation].Started++
			if contextOf(span).IsSampled() {
				l.counts[operation].Sampled++
			}
			span.Finish()
		}
	}
}

func readRates() <-chan map[string]float64 {
	changes := make(chan map[string]float64)
	go func() {
		defer close(changes)
		for input := json.NewDecoder(os.Stdin); ; {
			var rates map[string]float64
			err := input.Decode(&rates)
			if errors.Is(err, io.EOF) {
				return
			}
			check(err)
			changes <- rates
		}
	}()
	return changes
}
