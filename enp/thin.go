package enp

import "math"

// evenlySpaced returns at most count indices below total, from all through the
// range. It takes one of each stretch, at a varying place, so that it cannot
// fall in step with items that repeat in a cycle.
func evenlySpaced(total, count int) []int {
	if total <= count {
		return indices(total)
	}
	picked := make([]int, count)
	for j := range picked {
		first, end := j*total/count, (j+1)*total/count
		_, place := math.Modf(float64(j) * math.Phi)
		picked[j] = first + int(place*float64(end-first))
	}
	return picked
}

// thin returns at most count of the items, evenly spaced.
func thin(items []int, count int) []int {
	if len(items) <= count {
		return items
	}
	picked := evenlySpaced(len(items), count)
	for j, index := range picked {
		picked[j] = items[index]
	}
	return picked
}
