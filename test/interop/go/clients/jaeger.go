package main

import (
	"io"
	"log"
	"strings"

	"github.com/opentracing/opentracing-go"
	"github.com/opentracing/opentracing-go/ext"
	fields "github.com/opentracing/opentracing-go/log"
	"github.com/uber/jaeger-client-go"
	"github.com/uber/jaeger-client-go/transport"
	zipkinthrift "github.com/uber/jaeger-client-go/transport/zipkin"
)

// The client tells only its logger of a failed delivery or an unreadable strategy.
type faultLogger struct{}

func (faultLogger) Error(message string) { log.Print(message) }

func (faultLogger) Infof(format string, values ...any) {
	if strings.HasPrefix(format, "failed") {
		log.Printf(format, values...)
	}
}

func newJaegerTracer(
	service string, sender jaeger.Transport, sampler jaeger.Sampler, options ...jaeger.ReporterOption,
) (opentracing.Tracer, io.Closer) {
	options = append(options, jaeger.ReporterOptions.Logger(faultLogger{}))
	return jaeger.NewTracer(service, sampler, jaeger.NewRemoteReporter(sender, options...),
		jaeger.TracerOptions.Gen128Bit(true), jaeger.TracerOptions.Tag("region", "north"))
}

func (c checkout) byJaegerUDP() sentTrace {
	return c.byJaeger(must(jaeger.NewUDPTransport(c.address, 0)))
}

func (c checkout) byJaegerHTTP() sentTrace {
	return c.byJaeger(transport.NewHTTPTransport(c.address))
}

func (c checkout) byZipkinThrift() sentTrace {
	return c.byJaeger(must(zipkinthrift.NewHTTPTransport(c.address)))
}

func (c checkout) byJaeger(sender jaeger.Transport) sentTrace {
	tracer, closer := newJaegerTracer(c.service, sender, jaeger.NewConstSampler(true))
	root := tracer.StartSpan("checkout", opentracing.StartTime(c.at(0)), ext.SpanKindRPCServer,
		opentracing.Tags{"order": "of " + c.service, "total": 12.5, "paid": true, "entry": ledgerEntry})
	child := tracer.StartSpan("charge €", opentracing.StartTime(c.at(5)),
		opentracing.ChildOf(root.Context()))
	ext.Error.Set(child, true)
	declined := opentracing.LogRecord{
		Timestamp: c.at(7),
		Fields:    []fields.Field{fields.String("event", "declined")},
	}
	child.FinishWithOptions(opentracing.FinishOptions{
		FinishTime: c.at(15),
		LogRecords: []opentracing.LogRecord{declined},
	})
	root.FinishWithOptions(opentracing.FinishOptions{FinishTime: c.at(20)})
	check(closer.Close())

	rootContext, childContext := contextOf(root), contextOf(child)
	return sentTrace{
		rootContext.TraceID().String(), rootContext.SpanID().String(), childContext.SpanID().String(),
	}
}

func contextOf(span opentracing.Span) jaeger.SpanContext {
	return span.Context().(jaeger.SpanContext)
}
