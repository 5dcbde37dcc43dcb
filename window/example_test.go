package window_test

import (
	"fmt"
	"log"

	"github.com/enpwatch/enpwatch/enp"
	"github.com/enpwatch/enpwatch/window"
)

// Two proposals hold two modes, and then both move to one. The window remembers
// the lost mode until its iteration is evicted.
func Example() {
	w := window.New(2)
	options := enp.Options{Bandwidth: []float64{1}, Q: 2, R: 2}
	for _, positions := range [][]float64{{0, 50}, {0, 0}, {0, 0}} {
		p, err := enp.NewPopulation(enp.Samples{Dimensions: 1, Positions: positions, LogWeights: []float64{0, 0}})
		if err != nil {
			log.Fatal(err)
		}
		pooled, err := w.Add(p, window.Options{Options: options})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("ENP %.1f, ESS %.0f\n", pooled.ENP, pooled.ESS)
	}
	// Output:
	// ENP 2.0, ESS 2
	// ENP 1.6, ESS 4
	// ENP 1.0, ESS 4
}
