// Package e2e holds the tests that run the enpwatch program against real servers.
package e2e
