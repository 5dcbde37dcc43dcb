package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/enpwatch/enpwatch/client"
	"github.com/enpwatch/enpwatch/wire"
)

// Four proposals with even weights, all in one place: ESS is perfect, and ENP is not.
func Example() {
	ctx := context.Background()
	watch, err := client.New(client.Config{
		URL:     os.Getenv("NATS_URL"), // empty for the sidecar on this machine
		Run:     "example",
		Options: wire.Options{Bandwidth: []float64{2.5}},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = watch.Close() }()

	centres := [][]float64{{0, 0}, {0.1, 0}, {0, 0.1}, {0.1, 0.1}}
	report, err := watch.Report(ctx, wire.Batch{
		Dimensions: 2,
		Samples:    []float64{0.1, -0.2, 0.3, 0.1, -0.1, 0.2, 0, 0.1},
		LogWeights: []float64{0, 0, 0, 0},
		Proposals:  []int64{0, 1, 2, 3},
	})
	switch {
	case errors.Is(err, client.ErrUnavailable):
		// Go on sampling. The client has logged the outage, and will recover.
	case err != nil:
		log.Fatal(err)
	default:
		fmt.Printf("ESS %.1f, ENP %.1f\n", report.ESS, report.ENP)
		if advice := report.Advice; advice != nil {
			for i, location := range advice.Locations {
				centres[advice.Relocate[i]] = location
			}
			fmt.Println("moved proposals because of", advice.Reason)
		}
	}

	if err := watch.End(ctx); err != nil {
		log.Print(err)
	}
	// Output:
	// ESS 4.0, ENP 1.0
	// moved proposals because of collapse
}
