package main

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/enpwatch/enpwatch/wire"
)

//go:embed baselines.py
var baselinesSource string

// baselines is baselines.py at work, with one thread for BLAS and two for Numba.
type baselines struct {
	cmd     *exec.Cmd
	dir     string
	tasks   io.WriteCloser
	results *json.Decoder
}

func (b *bench) baselines() (*baselines, error) {
	cmd := exec.CommandContext(b.ctx, b.python, "-c", baselinesSource)
	cmd.Stderr = os.Stderr
	cmd.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1", "VECLIB_MAXIMUM_THREADS=1", "NUMBA_NUM_THREADS=2")
	tasks, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	results, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return &baselines{cmd, b.dir, tasks, json.NewDecoder(results)}, cmd.Start()
}

func (p *baselines) stop() {
	_ = p.tasks.Close()
	_ = p.cmd.Wait() // a failure has shown in a result
}

// contender times a method on a batch, and fails unless it agrees with the sidecar's report of that batch.
func (p *baselines) contender(method string, batch wire.Batch, report *wire.Report) contender {
	file := filepath.Join(p.dir, fmt.Sprintf("%dx%d.safetensors", report.Samples, report.Dimensions))
	return func(turn time.Duration) (timings, error) {
		data, err := batch.Encode()
		if err != nil {
			return nil, err
		}
		if err := os.WriteFile(file, data, 0o600); err != nil {
			return nil, err
		}
		task := map[string]any{"Method": method, "File": file, "Bandwidth": report.Bandwidth, "Seconds": turn.Seconds()}
		var result struct {
			ENP     float64
			Seconds timings
		}
		if err = json.NewEncoder(p.tasks).Encode(task); err == nil {
			err = p.results.Decode(&result)
		}
		if err != nil {
			return nil, fmt.Errorf("running %s in %s, which needs bench/requirements.txt: %w", method, p.cmd.Path, err)
		}
		if !report.Exact || !(math.Abs(result.ENP/report.ENP-1) < 1e-9) {
			return nil, fmt.Errorf("%s gives ENP %v, and the sidecar %v (exact: %v)", method, result.ENP, report.ENP, report.Exact)
		}
		return result.Seconds, nil
	}
}
