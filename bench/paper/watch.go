package main
import ("github.com/enpwatch/enpwatch/internal/diagnose";"github.com/enpwatch/enpwatch/wire")
func watch(options wire.Options) func(*wire.Batch) (*wire.Report, error) {
 var m diagnose.Memory
 o := options.Over(wire.DefaultOptions())
 return func(b *wire.Batch) (*wire.Report, error) { r, err := diagnose.Iteration(b,*b.Iteration,o,0,m); m=r.Memory; return r.Report, err }
}
