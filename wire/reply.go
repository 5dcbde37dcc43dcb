package wire

// Status is the kind of a reply.
type Status string

// The statuses of replies.
const (
	StatusOK      Status = "ok"      // with Report
	StatusPartial Status = "partial" // with Received and Parts
	StatusEnded   Status = "ended"   // the answer to a batch that only ends the run
	StatusError   Status = "error"   // with Error
)

// Reply is the answer to a batch.
type Reply struct {
	Status          Status
	Report          *Report
	Received, Parts int
	Error           *Error
	// Run and Iteration say which batch a refusal is about, where that is not
	// evident from a reply subject. Both are optional.
	Run       string
	Iteration *int64
}
