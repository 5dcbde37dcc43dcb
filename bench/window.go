package main

import (
	"fmt"
	"math"
	"time"

	"github.com/enpwatch/enpwatch/enp"
	"github.com/enpwatch/enpwatch/window"
)

// window times one update of a full window against the exact ENP of its iterations joined, on one core.
func (b *bench) window() error {
	defer useCores(1)()
	header("S × d", "Window", "Update", "Afresh", "Ratio", "Update's error")
	for _, c := range []struct {
		size
		iterations int
	}{{sizes[0], 5}, {sizes[0], 20}, {sizes[1], 5}, {sizes[2], 5}} {
		shape := c.shape()
		options := enp.Options{Bandwidth: shape.Bandwidth(), Q: 2, R: 2}
		w, added := window.New(c.iterations), 0
		var populations []*enp.Population
		var incremental window.Result
		update := func() (err error) {
			incremental, err = w.Add(populations[added%c.iterations], window.Options{Options: options})
			added++
			return err
		}
		joined := enp.Samples{Dimensions: c.dimensions}
		for i := range c.iterations {
			s := shape.Samples(uint64(i))
			joined.Positions, joined.LogWeights = append(joined.Positions, s.Positions...), append(joined.LogWeights, s.LogWeights...)
			for _, label := range s.Proposals {
				joined.Proposals = append(joined.Proposals, int64(i*shape.Proposals)+label)
			}
			populations = append(populations, shape.Population(uint64(i)))
			if err := update(); err != nil {
				return err
			}
		}
		var afresh enp.Result
		times, err := race(200*time.Millisecond, timed(0, update), timed(0, func() error {
			p, err := enp.NewPopulation(joined)
			if err == nil {
				afresh, err = p.ENP(exactly(options))
			}
			return err
		}))
		if err != nil {
			return err
		}
		difference := math.Abs(incremental.ENP/afresh.ENP - 1)
		accuracy := percent(difference) + ", thinned"
		if incremental.Exact {
			accuracy = fmt.Sprintf("%.0e", difference)
		}
		row(c.String(), count(c.iterations), ms(times[0]), ms(times[1]), ratio(times[1]/times[0]), accuracy)
	}
	return nil
}

func exactly(o enp.Options) enp.Options {
	o.Budget = math.Inf(1)
	return o
}
