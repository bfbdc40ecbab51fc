package main

import (
	"testing"
)

func TestTheBarFitsAnyTerminal(t *testing.T) {
	for columns := range 61 {
		if text := barText("calibrate", 123456, 2000000000, columns); len(text) != columns {
			t.Errorf("%q does not fill %d columns", text, columns)
		}
	}
	if got, want := barText("solve", 5, 10, 26), "solve     [====    ]  5/10"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
