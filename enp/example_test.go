package enp_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/enpwatch/enpwatch/enp"
)

// drawAround draws 200 equally weighted samples from a unit Gaussian proposal
// at each centre.
func drawAround(centres ...[2]float64) enp.Samples {
	random := rand.New(rand.NewPCG(1, 2))
	samples := enp.Samples{Dimensions: 2}
	for label, centre := range centres {
		for range 200 {
			samples.Positions = append(samples.Positions, centre[0]+random.NormFloat64(), centre[1]+random.NormFloat64())
			samples.LogWeights = append(samples.LogWeights, 0)
			samples.Proposals = append(samples.Proposals, int64(label))
		}
	}
	return samples
}

// Three of four proposals sit in the same place. ESS cannot tell, and ENP can.
func Example() {
	p, err := enp.NewPopulation(drawAround([2]float64{0, 0}, [2]float64{0, 0}, [2]float64{0, 0}, [2]float64{20, 5}))
	if err != nil {
		log.Fatal(err)
	}
	result, err := p.ENP(enp.Options{Bandwidth: p.Scale().Bandwidth, Q: 2, R: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("ESS %.0f of %d samples\n", p.ESS(), p.Len())
	fmt.Printf("ENP %.1f of %d proposals\n", result.ENP, p.NumProposals())
	fmt.Printf("redundancy %.0f\n", result.Redundancy)
	// Output:
	// ESS 800 of 800 samples
	// ENP 1.6 of 4 proposals
	// redundancy [3 3 3 1]
}

// The second coordinate is an angle in degrees, so 0 and 360 are the same place.
func ExamplePopulation_Regions() {
	samples := drawAround([2]float64{0, 180}, [2]float64{0, 0}, [2]float64{0, 360})
	samples.Periods = []float64{0, 360}
	p, err := enp.NewPopulation(samples)
	if err != nil {
		log.Fatal(err)
	}
	regions, err := p.Regions(p.Scale().Bandwidth)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(regions.Count, "regions, heaviest first:", regions.Of)
	// Output: 2 regions, heaviest first: [1 0 0]
}

// Weights whose logs are exponential have a Pareto tail, here with k = 1. The
// estimate is rough even from so many samples.
func ExamplePopulation_ParetoK() {
	random := rand.New(rand.NewPCG(1, 2))
	samples := enp.Samples{Dimensions: 1}
	for range 100_000 {
		samples.Positions = append(samples.Positions, random.NormFloat64())
		samples.LogWeights = append(samples.LogWeights, random.ExpFloat64())
	}
	p, err := enp.NewPopulation(samples)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("k = %.1f\n", p.ParetoK())
	// Output: k = 0.9
}
