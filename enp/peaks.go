package enp

import "slices"

const (
	// maxWitnesses bounds the proposals from which the cells' densities are taken.
	maxWitnesses = 400
	// A cell is on a slope, and no peak, if denser ones claim this share of it.
	slopeShare = 0.1
)

// A contact is the weight that one proposal lends to a cell near it.
type contact struct {
	cell   int
	weight float64
}

// peaks returns for each cell the one that it reaches by stepping to a denser
// neighbour for as long as there is one. Cells are neighbours through the
// proposals between them, so a mode holds together however few cells cover it.
func (s *surveyor) peaks(cells []cell) []int {
	witnesses := s.witnesses(cells)
	density := make([]float64, len(cells))
	for _, contacts := range witnesses {
		for _, c := range contacts {
			density[c.cell] += c.weight
		}
	}

	uphill := indices(len(cells))
	claimed, largestClaim := make([]float64, len(cells)), make([]float64, len(cells))
	for _, contacts := range witnesses {
		owner, pull := 0, -1.0
		for _, c := range contacts {
			if c.weight*density[c.cell] > pull {
				owner, pull = c.cell, c.weight*density[c.cell]
			}
		}
		for _, c := range contacts {
			if density[owner] > density[c.cell] || (density[owner] == density[c.cell] && owner < c.cell) {
				claimed[c.cell] += c.weight
				if c.weight > largestClaim[c.cell] {
					uphill[c.cell], largestClaim[c.cell] = owner, c.weight
				}
			}
		}
	}
	for c := range uphill {
		if claimed[c] < slopeShare*density[c] {
			uphill[c] = c
		}
	}
	for c := range uphill {
		for uphill[c] != uphill[uphill[c]] {
			uphill[c] = uphill[uphill[c]]
		}
	}
	return uphill
}

// witnesses returns the contacts of the cells' founders, and of a sample of the
// other proposals.
func (s *surveyor) witnesses(cells []cell) [][]contact {
	var witnesses [][]contact
	var buffer []contact
	add := func(f *footprint, weight float64) {
		buffer = buffer[:0]
		for c := range cells {
			if separation := s.separation(f, &cells[c].footprint, sameRegion); separation < sameRegion {
				buffer = append(buffer, contact{c, weight * (1 - separation/sameRegion)})
			}
		}
		witnesses = append(witnesses, slices.Clone(buffer))
	}
	founders := make([]int, len(cells))
	for c := range cells {
		founders[c] = cells[c].founder
		add(&cells[c].footprint, s.p.proposalWeights[founders[c]])
	}
	sample := evenlySpaced(s.p.NumProposals(), maxWitnesses)
	standsFor := float64(s.p.NumProposals()) / float64(len(sample))
	for _, n := range sample {
		if v := s.p.proposalWeights[n]; v > 0 && !slices.Contains(founders, n) {
			if f := s.footprint(n); !f.diffuse {
				add(&f, v*standsFor)
			}
		}
	}
	return witnesses
}
