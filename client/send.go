package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/enpwatch/enpwatch/internal/natsconn"
	"github.com/enpwatch/enpwatch/wire"
)

const (
	// maxPart stays well under what JetStream's file store takes, whatever max_payload says.
	maxPart = 8 << 20

	firstPause = 10 * time.Millisecond
	maxPause   = time.Second
)

// send works through the queue until the client is closed.
func (c *Client) send(ctx context.Context) {
	defer close(c.exited)
	defer c.link.close()
	c.link.connect()
	if c.config.Durable && c.link.conn != nil {
		c.listen()
	}
	for {
		j := c.first()
		switch {
		case j != nil && ctx.Err() != nil:
			c.settle(j, nil, ErrClosed)
		case j != nil:
			report, err := c.deliver(ctx, j)
			c.settle(j, report, err)
		case ctx.Err() != nil:
			return
		default:
			select {
			case <-c.wake:
			case <-ctx.Done():
			}
		}
	}
}

func (c *Client) first() *job {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.queue.jobs) == 0 {
		return nil
	}
	return c.queue.jobs[0]
}

func (c *Client) deliver(ctx context.Context, j *job) (*wire.Report, error) {
	if c.config.Durable && !j.wantsReport {
		return nil, c.store(ctx, j)
	}
	deadline := j.deadline
	if !j.wantsReport {
		deadline = time.Now().Add(c.config.Timeout)
	}
	report, err := c.ask(ctx, j.batch, deadline)
	if ctx.Err() != nil {
		return nil, ErrClosed
	}
	c.observe(err)
	if c.config.Durable && errors.Is(err, ErrUnavailable) {
		c.release(j, err)
		return nil, c.store(ctx, j)
	}
	return report, err
}

// observe learns the sidecar's state from the outcome of asking it.
func (c *Client) observe(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.slow = errors.Is(err, errNoReport) && c.link.down() == nil
	if !errors.Is(err, ErrUnavailable) {
		err = nil
	}
	c.noteOutage(err)
}

// ask sends a batch as requests, and returns the report that its last part gets.
func (c *Client) ask(ctx context.Context, batch *wire.Batch, deadline time.Time) (*wire.Report, error) {
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	parts, err := c.split(batch)
	if err != nil {
		return nil, err
	}
	// The parts go round again if a sidecar that restarted has lost the first ones.
	for ctx.Err() == nil {
		for _, part := range parts {
			reply, err := c.request(ctx, part)
			switch {
			case err != nil:
				return nil, err
			case reply.Status != wire.StatusPartial:
				return reply.Report, nil
			case batch.Parts > 0:
				return nil, fmt.Errorf("%w: %d of %d received", ErrIncomplete, reply.Received, reply.Parts)
			}
		}
	}
	return nil, c.link.timedOut()
}

func (c *Client) split(batch *wire.Batch) ([]*wire.Batch, error) {
	if err := c.link.down(); err != nil {
		return nil, unavailable(err)
	}
	return batch.Split(int(min(c.link.conn.MaxPayload()-natsconn.HeaderRoom, maxPart)))
}

// request sends one message until it is answered. A repeat is safe: the sidecar knows it by its iteration and content.
func (c *Client) request(ctx context.Context, part *wire.Batch) (wire.Reply, error) {
	data, err := part.Encode()
	if err != nil {
		return wire.Reply{}, err
	}
	for pause := firstPause; ; pause = min(2*pause, maxPause) {
		reply, err := c.requestOnce(ctx, data)
		switch {
		case err == nil && reply.Status != wire.StatusError:
			return reply, nil
		case err == nil && reply.Error.Code == wire.CodeInternal:
			return reply, unavailable(reply.Error)
		case err == nil && reply.Error.Code != wire.CodeBusy:
			return reply, reply.Error
		case errors.Is(err, nats.ErrNoResponders):
			return reply, unavailable(fmt.Errorf("no sidecar listens on %s: %w", c.subject("batch"), err))
		case errors.Is(err, nats.ErrPermissionViolation), errors.Is(err, errNotASidecar):
			return reply, unavailable(err)
		}
		if sleep(ctx, pause) {
			continue
		}
		if err == nil {
			return reply, unavailable(fmt.Errorf("%w: %w", errNoReport, reply.Error))
		}
		return reply, c.link.timedOut()
	}
}

var errNotASidecar = errors.New("the reply is not a sidecar's")

func (c *Client) requestOnce(ctx context.Context, data []byte) (reply wire.Reply, err error) {
	// Half the time is kept for a second try, in case the first went down with a sidecar.
	err = c.link.exchange(ctx, c.config.Timeout/2, func(ctx context.Context) error {
		msg, err := c.link.conn.RequestWithContext(ctx, c.subject("batch"), data)
		if err != nil {
			return err
		}
		if reply, err = wire.DecodeReply(msg.Data); err != nil {
			return fmt.Errorf("%w: %s", errNotASidecar, err.Error())
		}
		return nil
	})
	return reply, err
}

func (c *Client) subject(kind string) string {
	return c.config.Prefix + "." + kind + "." + c.config.Run
}

// sleep reports whether it slept for the whole pause.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}
