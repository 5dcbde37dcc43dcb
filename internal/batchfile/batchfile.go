// Package batchfile reads saved batches, one at a time, from files of any
// supported format. The format is told from the bytes.
package batchfile

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/enpwatch/enpwatch/internal/sniff"
	"github.com/enpwatch/enpwatch/internal/table"
	"github.com/enpwatch/enpwatch/wire"
)

const bufferBytes = 64 << 10

// source is the batches of one format.
type source interface {
	Next() (*wire.Batch, error)
	Line() int // on which the last batch started; 0 in a binary file
}

// Reader reads the batches of one file. Its errors name the file.
type Reader struct {
	name   string
	source source
	// Table is nil unless the file is one.
	Table *table.Reader
}

// NewReader starts reading content, which is that of file.
func NewReader(file File, content io.Reader, columns table.Options, limits wire.Limits) (*Reader, error) {
	r := &Reader{name: Shown(file.Path)}
	if err := r.open(file, content, columns, limits); err != nil {
		return nil, r.named(err)
	}
	return r, nil
}

func (r *Reader) open(file File, content io.Reader, columns table.Options, limits wire.Limits) error {
	buffered, head, err := withHead(content)
	if err == nil && sniff.Detect(head) == sniff.Gzip {
		file.Size = -1
		var inflated io.Reader
		if inflated, err = gzip.NewReader(buffered); err == nil {
			buffered, head, err = withHead(inflated)
		}
	}
	if err != nil {
		return err
	}
	switch format := sniff.Detect(head); format {
	case sniff.Safetensors, sniff.Zip:
		r.source = &binaryFile{content: buffered, size: file.Size, limits: limits}
		return nil
	case sniff.Text:
	default:
		return fmt.Errorf("this is %s; save the batches as npz, safetensors, JSON or CSV", format)
	}
	if wide := sniff.Wide(head); wide != nil {
		buffered = bufio.NewReaderSize(wide.NewDecoder().Reader(buffered), bufferBytes)
	}
	if isJSON(file.Path, buffered) {
		r.source = &jsonStream{text: buffered, limits: limits, line: 1}
		return nil
	}
	r.Table, err = table.NewReader(buffered, columns, limits)
	r.source = r.Table
	return err
}

func withHead(content io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(content, bufferBytes)
	head, err := buffered.Peek(sniff.HeadBytes)
	if len(head) > 0 && errors.Is(err, io.EOF) {
		err = nil
	} else if errors.Is(err, io.EOF) {
		err = errors.New("the file is empty")
	}
	return buffered, head, err
}

var jsonStart = regexp.MustCompile(`^[\s\x{feff}\x1e]*(\[\s*)?\{`)

// isJSON goes by the extension only where the text does not start as JSON, to
// choose which reader explains that.
func isJSON(path string, text *bufio.Reader) bool {
	const enough = 64
	start, _ := text.Peek(enough) // an error comes again with the next read
	return jsonStart.Match(start) || slices.Contains(jsonExtensions, extension(path))
}

// Next returns the next batch, or io.EOF.
func (r *Reader) Next() (*wire.Batch, error) {
	b, err := r.source.Next()
	if _, refused := errors.AsType[*wire.Error](err); refused {
		return nil, r.AboutBatch(err)
	} else if err != nil && !errors.Is(err, io.EOF) {
		return nil, r.named(err)
	}
	return b, err
}

// AboutBatch says where the batch last read is, before err.
func (r *Reader) AboutBatch(err error) error {
	if line := r.source.Line(); line > 1 {
		err = fmt.Errorf("the batch on line %d: %w", line, err)
	}
	return r.named(err)
}

func (r *Reader) named(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s: the file is cut short", r.name)
	}
	return fmt.Errorf("%s: %w", r.name, cause(err))
}

// Shown returns a path as a message should have it.
func Shown(path string) string {
	if path == Stdin {
		return "standard input"
	}
	if strings.ContainsFunc(strings.ToValidUTF8(path, "\x00"), func(c rune) bool { return !strconv.IsPrint(c) }) {
		return strconv.Quote(path)
	}
	return path
}

// binaryFile is a file that is one batch.
type binaryFile struct {
	content io.Reader
	size    int64
	limits  wire.Limits
}

func (f *binaryFile) Line() int { return 0 }

func (f *binaryFile) Next() (*wire.Batch, error) {
	if f.content == nil {
		return nil, io.EOF
	}
	data, err := f.read()
	if f.content = nil; err != nil {
		return nil, err
	}
	return wire.Decode(data, f.limits)
}

func (f *binaryFile) read() ([]byte, error) {
	if f.size > f.limits.BatchBytes {
		return nil, tooLarge(f.limits)
	}
	if f.size >= 0 {
		data := make([]byte, f.size)
		_, err := io.ReadFull(f.content, data)
		return data, err
	}
	h := &hoard{limits: f.limits}
	if _, err := io.Copy(h, f.content); err != nil {
		return nil, err
	}
	return h.bytes()
}
