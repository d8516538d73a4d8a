package main

import (
	"io"
	"net"
	"net/http"

	"github.com/opentracing/opentracing-go"
	"github.com/opentracing/opentracing-go/ext"
	"github.com/uber/jaeger-client-go"
)

// relay is the middle of a chain of services: it joins its caller's trace, adds to the baggage, and
// calls the next service.
func relay(agent, nextURL string) {
	// It samples nothing by itself, so its spans prove that the caller's decision arrived.
	tracer, _ := newJaegerTracer("go-relay",
		must(jaeger.NewUDPTransport(agent, 0)), jaeger.NewConstSampler(false))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	answer(map[string]string{"url": "http://" + listener.Addr().String()})

	check(http.Serve(listener, http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		caller := must(tracer.Extract(opentracing.HTTPHeaders, opentracing.HTTPHeadersCarrier(in.Header)))
		server := tracer.StartSpan("relay", ext.RPCServerOption(caller))
		defer server.Finish()
		server.SetTag("customer", server.BaggageItem("customer"))
		server.SetBaggageItem("route", "via-go")

		client := tracer.StartSpan("call next", opentracing.ChildOf(server.Context()), ext.SpanKindRPCClient)
		defer client.Finish()
		request := must(http.NewRequest(http.MethodGet, nextURL, nil))
		check(tracer.Inject(client.Context(),
			opentracing.HTTPHeaders, opentracing.HTTPHeadersCarrier(request.Header)))
		response := must(http.DefaultClient.Do(request))
		defer response.Body.Close()
		out.WriteHeader(response.StatusCode)
		must(io.Copy(out, response.Body))
	})))
}
