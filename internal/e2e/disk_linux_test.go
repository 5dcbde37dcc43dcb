package e2e

import (
	"net/http"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/enpwatch/enpwatch/internal/testkit"
	"github.com/enpwatch/enpwatch/wire"
)

func TestUnwritableStoreRefusesLosesNothingAndRecovers(t *testing.T) {
	t.Parallel()
	s := testkit.Serve(t, "--data-dir", t.TempDir())
	nc := testkit.Connect(t, s.NATS)
	for i := range 8 {
		reportOn(t, nc, "fit", testkit.Collapsed(i))
	}
	before := detailAt(t, s, "fit", 7)

	// Unlike a file's mode, this limit also holds for root and for files that are open.
	limitFiles := func(bytes uint64) {
		if err := unix.Prlimit(s.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil); err != nil {
			t.Fatal(err)
		}
	}
	limitFiles(0)
	const cause = "cannot write to its disk: file too large"
	testkit.WantRefusal(t, testkit.Ask(t, nc, "enp.batch.fit", testkit.Collapsed(8)), wire.CodeBusy, "cannot write to its disk")
	testkit.Eventually(t, "/-/ready to say why", func() bool {
		status, why := testkit.Get(s.HTTP + "/-/ready")
		return status == http.StatusServiceUnavailable && strings.Contains(why, cause)
	})
	testkit.WantRefusal(t, testkit.Ask(t, nc, "enp.batch.fit", testkit.Collapsed(8)), wire.CodeBusy, cause)

	limitFiles(unix.RLIM_INFINITY)
	reportOn(t, nc, "fit", testkit.Collapsed(8))
	after := detailAt(t, s, "fit", 8)
	if len(after.History) != 9 || after.Report.Window.Iterations != 5 || after.Alerts[0].ID != before.Alerts[0].ID {
		t.Errorf("%d iterations, window %+v, alerts %+v", len(after.History), after.Report.Window, after.Alerts)
	}
}
