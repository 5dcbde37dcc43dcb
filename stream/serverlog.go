package stream

import (
	"fmt"
	"net"
	"time"

	"github.com/rs/zerolog"
)

// serverLog passes the embedded server's log to zerolog. The server's own
// logger would exit the process on a fatal error; this one hands it over.
type serverLog struct {
	log   zerolog.Logger
	fatal chan error
}

// newServerLog samples warnings and errors, of which a failed disk causes one for every write.
func newServerLog(log zerolog.Logger) *serverLog {
	burst := &zerolog.BurstSampler{Burst: 10, Period: time.Minute}
	return &serverLog{log: log.Sample(zerolog.LevelSampler{WarnSampler: burst, ErrorSampler: burst}), fatal: make(chan error, 1)}
}

func (l *serverLog) Noticef(format string, args ...any) { l.write(l.log.Debug(), format, args) }
func (l *serverLog) Warnf(format string, args ...any)   { l.write(l.log.Warn(), format, args) }
func (l *serverLog) Errorf(format string, args ...any)  { l.write(l.log.Error(), format, args) }
func (l *serverLog) Debugf(string, ...any)              {}
func (l *serverLog) Tracef(string, ...any)              {}

func (l *serverLog) Fatalf(format string, args ...any) {
	err := fmt.Errorf(format, args...)
	for _, arg := range args {
		if listenErr, ok := arg.(*net.OpError); ok {
			err = listenErr
		}
	}
	select {
	case l.fatal <- err:
	default:
		l.write(l.log.Error(), format, args)
	}
}

// The text may quote a client, so it goes in a field, which every log format escapes.
func (l *serverLog) write(event *zerolog.Event, format string, args []any) {
	event.Str("text", fmt.Sprintf(format, args...)).Msg("embedded NATS server")
}
