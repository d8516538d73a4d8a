import com.sun.net.httpserver.HttpServer;
import io.jaegertracing.internal.JaegerSpan;
import io.jaegertracing.internal.JaegerTracer;
import io.jaegertracing.internal.reporters.RemoteReporter;
import io.jaegertracing.internal.samplers.ConstSampler;
import io.jaegertracing.internal.samplers.HttpSamplingManager;
import io.jaegertracing.internal.samplers.RemoteControlledSampler;
import io.jaegertracing.spi.Sampler;
import io.jaegertracing.spi.Sender;
import io.jaegertracing.thrift.internal.senders.HttpSender;
import io.jaegertracing.thrift.internal.senders.UdpSender;
import io.opentracing.propagation.Format;
import io.opentracing.propagation.TextMapAdapter;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;

/**
 * Small programs on Jaeger's Java client. Each answers the test with a line of JSON.
 *
 * <pre>
 * Client checkout jaeger-udp|jaeger-http SERVICE ADDRESS START_MICROS
 * Client serve AGENT
 * Client sample SERVICE AGENT SAMPLING_HOST_PORT
 * </pre>
 */
public final class Client {
  public static void main(String[] words) throws Exception {
    switch (words[0]) {
      case "checkout" -> {
        Sender sender =
            words[1].equals("jaeger-udp") ? udp(words[3]) : new HttpSender.Builder(words[3]).build();
        checkout(sender, words[2], Long.parseLong(words[4]));
      }
      case "serve" -> serve(udp(words[1]));
      case "sample" -> sample(words[1], udp(words[2]), words[3]);
      default -> throw new IllegalArgumentException("There is no command " + words[0]);
    }
  }

  /** Sends the trace that every client sends: a root, and a child that fails. */
  private static void checkout(Sender sender, String service, long startMicros) {
    JaegerTracer tracer = tracer(service, sender, new ConstSampler(true));
    JaegerSpan root =
        tracer
            .buildSpan("checkout")
            .withStartTimestamp(startMicros)
            .withTag("span.kind", "server")
            .withTag("order", "of " + service)
            .withTag("total", 12.5)
            .withTag("paid", true)
            .withTag("entry", 9007199254740993L)
            .start();
    JaegerSpan child =
        tracer.buildSpan("charge €").asChildOf(root).withStartTimestamp(startMicros + 5_000).start();
    child.setTag("error", true).log(startMicros + 7_000, "declined").finish(startMicros + 15_000);
    root.finish(startMicros + 20_000);
    tracer.close();
    System.out.printf(
        "{\"traceId\":\"%s\",\"rootId\":\"%s\",\"childId\":\"%s\"}%n",
        root.context().toTraceId(), root.context().toSpanId(), child.context().toSpanId());
  }

  /** The end of a chain of services: it joins its caller's trace, and tags the baggage it got. */
  private static void serve(Sender sender) throws Exception {
    // It samples nothing by itself, so its spans prove that the caller's decision arrived.
    JaegerTracer tracer = tracer("java-stock", sender, new ConstSampler(false));
    HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
    server.createContext(
        "/",
        exchange -> {
          Map<String, String> headers = new HashMap<>();
          exchange.getRequestHeaders().forEach((name, values) -> headers.put(name, values.get(0)));
          var caller = tracer.extract(Format.Builtin.HTTP_HEADERS, new TextMapAdapter(headers));
          JaegerSpan span =
              tracer.buildSpan("reserve").asChildOf(caller).withTag("span.kind", "server").start();
          span.context().baggageItems().forEach(item -> span.setTag(item.getKey(), item.getValue()));
          span.finish();
          exchange.sendResponseHeaders(204, -1);
          exchange.close();
        });
    server.start();
    System.out.printf("{\"url\":\"http://127.0.0.1:%d\"}%n", server.getAddress().getPort());
  }

  /** Starts traces until a served strategy samples one. */
  private static void sample(String service, Sender sender, String hostPort) throws Exception {
    Sampler sampler =
        new RemoteControlledSampler.Builder(service)
            .withSamplingManager(new HttpSamplingManager(hostPort))
            .withInitialSampler(new ConstSampler(false))
            .withPollingInterval(200)
            .build();
    JaegerTracer tracer = tracer(service, sender, sampler);
    JaegerSpan span;
    do {
      Thread.sleep(10);
      span = tracer.buildSpan("pay").start();
      span.finish();
    } while (!span.context().isSampled());
    tracer.close();
    System.out.printf("{\"traceId\":\"%s\"}%n", span.context().toTraceId());
  }

  private static Sender udp(String hostPort) throws Exception {
    String[] parts = hostPort.split(":");
    return new UdpSender(parts[0], Integer.parseInt(parts[1]), 0);
  }

  private static JaegerTracer tracer(String service, Sender sender, Sampler sampler) {
    return new JaegerTracer.Builder(service)
        .withReporter(new RemoteReporter.Builder().withSender(sender).withFlushInterval(100).build())
        .withSampler(sampler)
        .withTraceId128Bit()
        .withTag("region", "north")
        // Without these two, the client looks up the machine's name.
        .withTag("hostname", "java-host")
        .withTag("ip", "127.0.0.1")
        .build();
  }
}
