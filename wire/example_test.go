package wire_test

import (
	"fmt"
	"log"

	"github.com/enpwatch/enpwatch/wire"
)

func ExampleDecode() {
	// As R writes it: the scalar is boxed, and the infinity is a string.
	message := `{"iteration": [7], "samples": [[0.5, 1], [2, 3], [4, 5]], "log_weights": [-0.3, "-Inf", -0.4]}`
	batch, err := wire.Decode([]byte(message), wire.DefaultLimits())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(*batch.Iteration, batch.Dimensions, batch.LogWeights)

	_, err = wire.Decode([]byte(`{"samples": [1, 2], "logweights": [0, 0]}`), wire.DefaultLimits())
	fmt.Println(err)
	// Output:
	// 7 2 [-0.3 -Inf -0.4]
	// unknown field "logweights"; did you mean "log_weights"?
}

func ExampleBatch_Split() {
	batch := &wire.Batch{
		Iteration:  new(int64(0)),
		Dimensions: 10,
		Samples:    make([]float64, 25_000*10),
		LogWeights: make([]float64, 25_000),
	}
	parts, err := batch.Split(1 << 20)
	if err != nil {
		log.Fatal(err)
	}
	for _, part := range parts {
		fmt.Println("part", part.Part, "of", part.Parts, "has", len(part.LogWeights), "samples")
	}
	// Output:
	// part 0 of 3 has 10919 samples
	// part 1 of 3 has 10919 samples
	// part 2 of 3 has 3162 samples
}
