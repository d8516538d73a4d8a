package main

import (
	"log"
	"strconv"
	"time"
)

// Past 2^53, where a JavaScript number would lose its last digit.
const ledgerEntry int64 = 9007199254740993

// checkout is the trace that every client sends: a root, and a child that fails.
type checkout struct {
	service string
	address string
	start   time.Time
}

type sentTrace struct {
	TraceID string `json:"traceId"`
	RootID  string `json:"rootId"`
	ChildID string `json:"childId"`
}

var senders = map[string]func(checkout) sentTrace{
	"jaeger-udp":      checkout.byJaegerUDP,
	"jaeger-http":     checkout.byJaegerHTTP,
	"otel-grpc":       checkout.byOTLPGRPC,
	"otel-http":       checkout.byOTLPHTTP,
	"zipkin-json":     checkout.byZipkinJSON,
	"zipkin-protobuf": checkout.byZipkinProtobuf,
	"zipkin-thrift":   checkout.byZipkinThrift,
}

func sendCheckout(client, service, address, startMicros string) {
	send, known := senders[client]
	if !known {
		log.Fatalf("There is no client %q.", client)
	}
	start := time.UnixMicro(must(strconv.ParseInt(startMicros, 10, 64)))
	answer(send(checkout{service, address, start}))
}

func (c checkout) at(offsetMs time.Duration) time.Time {
	return c.start.Add(offsetMs * time.Millisecond)
}
