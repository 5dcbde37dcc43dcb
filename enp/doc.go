// Package enp computes diagnostics of one iteration of an importance sampler:
// the effective sample size and its relatives, which look at weights alone, and
// the effective number of proposals (ENP) of Mousavi and Elvira, "Beyond
// Effective Sample Size: Effective Number of Proposals for Adaptive Importance
// Sampling", which also sees when proposals crowd into the same place.
//
// Everything starts from a [Population]. The package does no I/O and reads no
// clock: the same samples always give the same figures.
package enp
