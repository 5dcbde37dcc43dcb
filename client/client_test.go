package client

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/enpwatch/enpwatch/internal/testkit"
	"github.com/enpwatch/enpwatch/wire"
)

func mustReport(t *testing.T, c *Client, batch wire.Batch) *wire.Report {
	t.Helper()
	report, err := c.Report(t.Context(), batch)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func live(t *testing.T, serverConf string) string {
	url := testkit.NATS(t, serverConf).ClientURL()
	serve(t, url, false)
	return url
}

func TestReportCountsIterationsAndSendsOptions(t *testing.T) {
	c, _ := open(t, Config{URL: live(t, ""), Options: wire.Options{Bandwidth: []float64{3}, Threshold: new(4.0)}})
	jump := collapsed(100)
	jump.Iteration, jump.Options.Threshold = new(int64(7)), new(0.5)
	var got []float64
	for _, batch := range []wire.Batch{collapsed(100), collapsed(100), jump, collapsed(100)} {
		report := mustReport(t, c, batch)
		got = append(got, float64(report.Iteration), report.Threshold, report.Bandwidth[0])
	}
	if want := []float64{0, 4, 3, 1, 4, 3, 7, 0.5, 3, 8, 4, 3}; !slices.Equal(got, want) {
		t.Errorf("iterations, thresholds and bandwidths are %v, want %v", got, want)
	}
	if advice := c.Advice(); advice != nil {
		t.Errorf("the advice of iteration %d is offered twice", advice.Iteration)
	}
}

func TestABatchAboveMaxPayloadGetsTheSameReport(t *testing.T) {
	whole, _ := open(t, Config{URL: live(t, "")})
	parted, _ := open(t, Config{URL: live(t, "max_payload: 8192")})
	want, got := mustReport(t, whole, collapsed(2000)), mustReport(t, parted, collapsed(2000))
	if got.Samples != 2000 || got.ENP != want.ENP {
		t.Errorf("in parts: %d samples and ENP %v, want 2000 and %v", got.Samples, got.ENP, want.ENP)
	}
}

func TestWorkersSendTheirOwnParts(t *testing.T) {
	c, _ := open(t, Config{URL: live(t, "")})
	part := collapsed(50)
	part.Iteration, part.Parts = new(int64(3)), 2
	if _, err := c.Report(t.Context(), part); !errors.Is(err, ErrIncomplete) {
		t.Errorf("the first part gives %v", err)
	}
	part.Part = 1
	if report := mustReport(t, c, part); report.Samples != 100 {
		t.Errorf("the last part's report has %d samples", report.Samples)
	}
}

func TestPublishCopiesTheBatchAndKeepsAdvice(t *testing.T) {
	url := live(t, "")
	reports := testkit.Subscribe(t, testkit.Connect(t, url), "enp.report.r")
	c, _ := open(t, Config{URL: url, Options: wire.Options{Policy: wire.PolicyPaper}})
	batch := collapsed(100)
	for i := range 20 {
		for s := range batch.LogWeights {
			batch.LogWeights[s] = float64(i)
		}
		if err := c.Publish(t.Context(), batch); err != nil {
			t.Fatal(err)
		}
	}
	if err := c.Flush(t.Context()); err != nil {
		t.Fatal(err)
	}
	for i := range int64(20) {
		reply, err := wire.DecodeReply(testkit.Next(t, reports).Data)
		if err != nil || reply.Report.Iteration != i || int64(reply.Report.LogEvidence+0.5) != i {
			t.Fatalf("report %d is %+v, %v", i, reply.Report, err)
		}
	}
	if first, second := c.Advice(), c.Advice(); first == nil || first.Iteration != 19 || second != nil {
		t.Errorf("Advice gives %+v, then %+v; want iteration 19's, once", first, second)
	}
}

func TestOnlyEndEndsTheRun(t *testing.T) {
	url := live(t, "")
	requests := testkit.Subscribe(t, testkit.Connect(t, url), "enp.batch.r")
	crashed, _ := open(t, Config{URL: url})
	if err := errors.Join(crashed.Publish(t.Context(), collapsed(10)), crashed.Close()); err != nil {
		t.Fatal(err)
	}
	if err := crashed.End(t.Context()); !errors.Is(err, ErrClosed) {
		t.Errorf("End after Close gives %v", err)
	}
	finished, _ := open(t, Config{URL: url})
	if err := finished.End(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, want := range []bool{false, true} {
		if batch, err := wire.Decode(testkit.Next(t, requests).Data, wire.DefaultLimits()); err != nil || batch.End != want {
			t.Errorf("got %+v, %v; want end = %v", batch, err, want)
		}
	}
}

func TestAMalformedBatchIsAnErrorOfItsOwn(t *testing.T) {
	c, log := open(t, Config{URL: live(t, "")})
	short := collapsed(10)
	short.LogWeights = short.LogWeights[1:]
	check := func(err error, code wire.Code, text string) {
		t.Helper()
		refusal, ok := errors.AsType[*wire.Error](err)
		if !ok || refusal.Code != code || !strings.Contains(refusal.Message, text) || errors.Is(err, ErrUnavailable) {
			t.Errorf("got %v, want a %s refusal about %s", err, code, text)
		}
	}
	check(c.Publish(t.Context(), short), wire.CodeShape, "9 values")
	_, err := c.Report(t.Context(), wordy())
	check(err, wire.CodeTooLarge, "meta")
	if err := c.Publish(t.Context(), wordy()); err != nil {
		t.Fatal(err)
	}
	check(c.Flush(t.Context()), wire.CodeTooLarge, "meta")
	if err := c.Flush(t.Context()); err != nil || strings.Count(log.String(), "refused") != 1 {
		t.Errorf("a second Flush gives %v, and the log is %s", err, log)
	}
}

func TestConcurrentCalls(t *testing.T) {
	c, _ := open(t, Config{URL: live(t, "")})
	iterations := make([]int64, 8)
	var calls sync.WaitGroup
	for i := range iterations {
		calls.Go(func() {
			if report, err := c.Report(t.Context(), collapsed(20)); err == nil {
				iterations[i] = report.Iteration
			}
		})
	}
	calls.Wait()
	if slices.Sort(iterations); !slices.Equal(iterations, []int64{0, 1, 2, 3, 4, 5, 6, 7}) {
		t.Errorf("the calls got iterations %v", iterations)
	}
}

func TestNewRefusesMistakes(t *testing.T) {
	for want, config := range map[string]Config{
		"run id":      {Run: "a.b"},
		"bandwidth":   {Run: "r", Options: wire.Options{Bandwidth: []float64{0}}},
		"NATS URL":    {Run: "r", URL: "nats://ann:100%@host"},
		"prefix":      {Run: "r", Prefix: "enp."},
		"timeout":     {Run: "r", Timeout: -1},
		"missing.pem": {Run: "r", NATS: []nats.Option{nats.RootCAs("missing.pem")}},
	} {
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "100%") {
			t.Errorf("got %v, want an error about %s, without the password", err, want)
		}
	}
}
