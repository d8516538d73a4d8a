// Small programs on real Go tracing clients. They share Jaeger's module, so that gRPC, protobuf and
// OpenTelemetry are compiled once for both.
//
//	clients checkout CLIENT SERVICE ADDRESS START_MICROS
//	clients relay AGENT NEXT_URL
//	clients traffic SERVICE AGENT SAMPLING_URL
package main

import (
	"encoding/json"
	"log"
	"os"
)

func main() {
	switch command, words := os.Args[1], os.Args[2:]; command {
	case "checkout":
		sendCheckout(words[0], words[1], words[2], words[3])
	case "relay":
		relay(words[0], words[1])
	case "traffic":
		makeTraffic(words[0], words[1], words[2])
	default:
		log.Fatalf("There is no command %q.", command)
	}
}

// answer writes one line of JSON for the test to read.
func answer(value any) {
	check(json.NewEncoder(os.Stdout).Encode(value))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
