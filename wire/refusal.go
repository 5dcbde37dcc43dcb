package wire

import "errors"

// Refusal returns the reply that refuses a batch. An error that is not an *Error gets CodeInternal.
func Refusal(err error) Reply {
	refusal, ok := errors.AsType[*Error](err)
	if !ok {
		refusal = Errorf(CodeInternal, "%v", err)
	}
	return Reply{Status: StatusError, Error: refusal}
}
