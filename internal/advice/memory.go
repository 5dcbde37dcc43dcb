package advice

// Memory is what the redundant policy knows of a run. Its zero value is a fresh
// run, and its JSON is a stored format. Time is counted in diagnosed iterations.
type Memory struct {
	// Age is 1 at the iteration that was last advised, and 0 before any advice.
	Age int `json:"age,omitzero"`
	// Fruitless counts the searches in a row that found nothing.
	Fruitless int `json:"fruitless,omitzero"`
	// Best is the most that any advised iteration of this collapse had. A search
	// must beat it, so that noise cannot pass for a find again and again.
	Best level `json:"best,omitzero"`
	// Recent is a moving average, from which a new collapse is a fall.
	Recent level `json:"recent,omitzero"`
}

// A level says how diverse the proposals are.
type level struct {
	ENP     float64 `json:"enp"`
	Regions float64 `json:"regions"`
}

const (
	// Moved proposals get this many iterations to climb before they are judged.
	settling = 3
	// What turns up within this many iterations is put down to the search.
	searchSpan = 12
	// The pause doubles with each fruitless search, at most this many times.
	maxDoublings = 8
	// A search has paid when it adds a region, or this much ENP.
	gain = 0.5
	// smoothing is the newest iteration's share in the moving average.
	smoothing = 0.3
)

// observe returns the memory after an iteration, and the reason to advise at
// that iteration, if there is one.
func (m Memory) observe(enp float64, regions int, threshold float64) (Memory, string) {
	now := level{ENP: enp, Regions: float64(regions)}
	collapsed := enp < threshold
	waited := m.Age
	settled := waited > settling
	if m.Age == 0 || (collapsed && settled && now.fellFrom(m.Recent)) {
		if !collapsed {
			return m, ""
		}
		return Memory{Age: 1, Best: now, Recent: now}, reasonCollapse
	}

	m.Age++
	m.Recent.ENP += smoothing * (now.ENP - m.Recent.ENP)
	m.Recent.Regions += smoothing * (now.Regions - m.Recent.Regions)
	paid := now.Regions > m.Best.Regions || now.ENP > m.Best.ENP+gain*max(1, m.Best.ENP/2)
	switch {
	case settled && paid && (collapsed || waited <= searchSpan):
		m.Fruitless = 0
	case collapsed && waited >= (settling+1)<<min(m.Fruitless, maxDoublings):
		m.Fruitless++
	default:
		return m, ""
	}
	m.Age, m.Best = 1, level{max(m.Best.ENP, now.ENP), max(m.Best.Regions, now.Regions)}
	if collapsed {
		return m, reasonCollapse
	}
	return m, reasonSearch
}

// fellFrom tells whether l is a new collapse. One heavy weight can halve ENP for
// an iteration, so a lesser fall counts only if it took a region with it.
func (l level) fellFrom(recent level) bool {
	return l.ENP < recent.ENP/3 || (l.ENP < 0.7*recent.ENP && l.Regions < recent.Regions-0.5)
}
