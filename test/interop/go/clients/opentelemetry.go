package main

import (
	"context"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

func (c checkout) byOTLPGRPC() sentTrace {
	return c.byOpenTelemetry(must(otlptracegrpc.New(context.Background(),
		otlptracegrpc.WithEndpointURL(c.address), otlptracegrpc.WithCompressor("gzip"))))
}

func (c checkout) byOTLPHTTP() sentTrace {
	return c.byOpenTelemetry(must(otlptracehttp.New(context.Background(),
		otlptracehttp.WithEndpointURL(c.address),
		otlptracehttp.WithCompression(otlptracehttp.GzipCompression))))
}

func (c checkout) byOpenTelemetry(exporter sdk.SpanExporter) sentTrace {
	otel.SetErrorHandler(otel.ErrorHandlerFunc(check))
	provider := sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(
		resource.NewSchemaless(
			attribute.String("service.name", c.service), attribute.String("region", "north"))))
	tracer := provider.Tracer("shop")

	underRoot, root := tracer.Start(context.Background(), "checkout",
		trace.WithTimestamp(c.at(0)), trace.WithSpanKind(trace.SpanKindServer), trace.WithAttributes(
			attribute.String("order", "of "+c.service), attribute.Float64("total", 12.5),
			attribute.Bool("paid", true), attribute.Int64("entry", ledgerEntry)))
	_, child := tracer.Start(underRoot, "charge €", trace.WithTimestamp(c.at(5)))
	child.SetStatus(codes.Error, "")
	child.AddEvent("declined", trace.WithTimestamp(c.at(7)))
	child.End(trace.WithTimestamp(c.at(15)))
	root.End(trace.WithTimestamp(c.at(20)))
	check(provider.Shutdown(context.Background()))

	rootContext, childContext := root.SpanContext(), child.SpanContext()
	return sentTrace{
		rootContext.TraceID().String(), rootContext.SpanID().String(), childContext.SpanID().String(),
	}
}
