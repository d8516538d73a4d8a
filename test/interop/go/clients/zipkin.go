package main

import (
	"strconv"
	"time"

	"github.com/openzipkin/zipkin-go"
	"github.com/openzipkin/zipkin-go/model"
	"github.com/openzipkin/zipkin-go/proto/zipkin_proto3"
	"github.com/openzipkin/zipkin-go/reporter"
	zipkinhttp "github.com/openzipkin/zipkin-go/reporter/http"
)

func (c checkout) byZipkinJSON() sentTrace {
	return c.byZipkin(reporter.JSONSerializer{})
}

func (c checkout) byZipkinProtobuf() sentTrace {
	return c.byZipkin(zipkin_proto3.SpanSerializer{})
}

func (c checkout) byZipkin(serializer reporter.SpanSerializer) sentTrace {
	sender := zipkinhttp.NewReporter(c.address, zipkinhttp.Serializer(serializer))
	tracer := must(zipkin.NewTracer(sender, zipkin.WithTraceID128Bit(true),
		zipkin.WithLocalEndpoint(&model.Endpoint{ServiceName: c.service}),
		zipkin.WithTags(map[string]string{"region": "north"})))

	root := tracer.StartSpan("checkout", zipkin.StartTime(c.at(0)), zipkin.Kind(model.Server),
		zipkin.Tags(map[string]string{
			"order": "of " + c.service,
			"total": "12.5",
			"paid":  "true",
			"entry": strconv.FormatInt(ledgerEntry, 10),
		}))
	child := tracer.StartSpan("charge €", zipkin.StartTime(c.at(5)), zipkin.Parent(root.Context()))
	zipkin.TagError.Set(child, "true")
	child.Annotate(c.at(7), "declined")
	child.FinishedWithDuration(10 * time.Millisecond)
	root.FinishedWithDuration(20 * time.Millisecond)
	check(sender.Close())

	return sentTrace{
		root.Context().TraceID.String(), root.Context().ID.String(), child.Context().ID.String(),
	}
}
