//go:build !windows

package style

import "os"

func enableEscapes(*os.File) bool { return true }
