package enp

import "slices"

// group sorts the samples into proposals and sums each proposal's weight.
func (p *Population) group(labels []int64) {
	if labels == nil {
		p.starts = indices(p.Len() + 1)
		p.members = p.starts[:p.Len()]
		p.proposalWeights = p.weights
		return
	}
	if slices.IsSorted(labels) {
		p.groupSorted(labels)
	} else {
		p.groupUnsorted(labels)
	}
	p.proposalWeights = make([]float64, len(p.labels))
	for n := range p.proposalWeights {
		var v float64
		for _, i := range p.Members(n) {
			v += p.weights[i]
		}
		p.proposalWeights[n] = min(v, 1) // rounding can pass 1
	}
}

func (p *Population) groupSorted(labels []int64) {
	p.members = indices(len(labels))
	for i, label := range labels {
		if i == 0 || label != labels[i-1] {
			p.labels = append(p.labels, label)
			p.starts = append(p.starts, i)
		}
	}
	p.starts = append(p.starts, len(labels))
}

// groupUnsorted is a counting sort, which keeps each proposal's samples in order.
func (p *Population) groupUnsorted(labels []int64) {
	var rank func(int64) int
	p.labels, rank = rankLabels(labels)
	p.starts = make([]int, len(p.labels)+1)
	for _, label := range labels {
		p.starts[rank(label)+1]++
	}
	for n := range p.labels {
		p.starts[n+1] += p.starts[n]
	}
	p.members = make([]int, len(labels))
	next := slices.Clone(p.starts)
	for i, label := range labels {
		n := rank(label)
		p.members[next[n]] = i
		next[n]++
	}
}

// rankLabels returns the distinct labels in ascending order, and a function
// that finds a label's place among them.
func rankLabels(labels []int64) (distinct []int64, rank func(int64) int) {
	low, high := slices.Min(labels), slices.Max(labels)
	if span := high - low; span < 0 || span > 2*int64(len(labels)) { // negative on overflow
		distinct = slices.Clone(labels)
		slices.Sort(distinct)
		distinct = slices.Clone(slices.Compact(distinct))
		return distinct, func(label int64) int {
			n, _ := slices.BinarySearch(distinct, label)
			return n
		}
	}
	// Dense labels, such as a particle filter's ancestors, need no sorting.
	ranks := make([]int, high-low+1)
	for _, label := range labels {
		ranks[label-low] = 1
	}
	for offset, present := range ranks {
		if present == 1 {
			ranks[offset] = len(distinct)
			distinct = append(distinct, low+int64(offset))
		}
	}
	return distinct, func(label int64) int { return ranks[label-low] }
}

// indices returns 0, 1, ..., count-1.
func indices(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}
