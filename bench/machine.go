package main

import (
	"fmt"

	"github.com/prometheus/procfs"
)

func processor() string {
	if fs, err := procfs.NewDefaultFS(); err == nil {
		if cpus, err := fs.CPUInfo(); err == nil && len(cpus) > 0 && cpus[0].ModelName != "" {
			return fmt.Sprintf("%s (family %s, model %s)", cpus[0].ModelName, cpus[0].CPUFamily, cpus[0].Model)
		}
	}
	return "An unknown processor"
}

// watchSteal returns a function that gives the share of its processor time for which a
// virtual machine has since waited on its host. That slows a round trip far more than a loop.
func watchSteal() func() float64 {
	read := func() (stolen, used float64) {
		fs, err := procfs.NewDefaultFS()
		if err != nil {
			return 0, 0
		}
		stat, _ := fs.Stat() // zero where it cannot be read
		return stat.CPUTotal.Steal, stat.CPUTotal.User + stat.CPUTotal.Nice + stat.CPUTotal.System
	}
	stolenBefore, usedBefore := read()
	return func() float64 {
		stolen, used := read()
		stolen, used = stolen-stolenBefore, used-usedBefore
		return stolen / max(stolen+used, 1)
	}
}
