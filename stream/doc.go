// Package stream is the sidecar's side of NATS: an embedded server, a
// connection that outlasts outages, and the protocol's subjects.
//
// It carries batches and their answers and does not look inside them. Samplers
// use package client in its place.
package stream
